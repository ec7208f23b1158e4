"""The response of a layered earth to an airborne TEM system."""
