"""Laterally and spatially constrained inversion, and the appraisal of its models."""
