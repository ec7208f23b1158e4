"""The response of a layered earth to a TEM system, and the geomagnetic reference field."""
