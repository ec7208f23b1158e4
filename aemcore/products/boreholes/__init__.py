"""The models against logs and lithology."""
