"""Text as people save it: encodings, separators, numbers and dates."""
