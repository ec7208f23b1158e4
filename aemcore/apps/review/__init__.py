"""The page on which a person inspects and edits the data."""
