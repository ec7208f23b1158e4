"""From scattered models to slices and regular grids."""
