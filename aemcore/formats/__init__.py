"""Readers and writers that turn files into typed records and back."""
