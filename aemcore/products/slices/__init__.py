"""Mean resistivity over intervals of depth and elevation."""
