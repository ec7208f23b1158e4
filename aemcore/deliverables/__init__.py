"""The files that a client receives."""
