"""The logs that are recorded beside the voltages."""
