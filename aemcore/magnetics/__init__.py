"""Airborne magnetics: from readings to a levelled anomaly."""
