"""Typed records, notices, errors and threads: what every other subpackage stands on."""
