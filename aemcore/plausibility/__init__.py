"""Checks that what was read can be true, from physics or from two sources that must agree."""
