"""Vertical sections along flight lines and other paths."""
