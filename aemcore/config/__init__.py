"""The survey's settings: pydantic models that hold every default, one module a section."""
