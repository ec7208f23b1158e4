"""What a client checks before accepting a survey."""
