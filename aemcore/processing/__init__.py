"""From a contractor's records to clean soundings."""
