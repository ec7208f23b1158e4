"""The files that a user writes: the survey's YAML and its edits."""
