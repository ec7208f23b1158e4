"""The file formats that several products share."""
