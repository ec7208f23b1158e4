"""Polarisable ground: its response, how it is recognised, and its inversion."""
