"""The models themselves, in the layouts that clients' programs read."""
