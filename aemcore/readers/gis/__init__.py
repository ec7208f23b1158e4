"""Coordinate systems, rasters and vector layers."""
