"""How well the data were fitted, and what became of each sounding."""
