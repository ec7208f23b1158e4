"""Exports of Aarhus Workbench."""
