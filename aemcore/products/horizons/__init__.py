"""Surfaces picked from the models by their resistivity."""
