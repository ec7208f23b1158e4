"""Takes a delivery in: chooses its readers, checks it, and says what it holds."""
