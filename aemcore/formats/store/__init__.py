"""The files in which one stage hands its result to the next."""
