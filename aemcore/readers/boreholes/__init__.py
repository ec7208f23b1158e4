"""Borehole files: LAS and .con logs, and tables of collars and of lithology."""
