"""Seeded synthetic surveys whose true model is known."""
