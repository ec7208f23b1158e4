"""Turns files into records, and checks that what was read can be true."""
