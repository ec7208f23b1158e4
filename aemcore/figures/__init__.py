"""Maps, sections and curves as matplotlib figures."""
