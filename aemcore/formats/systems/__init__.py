"""Descriptions of instruments."""
