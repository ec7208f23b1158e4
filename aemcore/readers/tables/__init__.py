"""Tables of flight data, and the roles of their columns."""
