"""The commands, the review page and the comparison of releases."""
