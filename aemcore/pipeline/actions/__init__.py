"""What each stage does: read its arguments, call the library, write its entry."""
