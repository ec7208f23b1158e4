"""Samples each sounding's posterior: see docs/uncertainty.md."""
