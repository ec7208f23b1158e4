"""The survey's report, and the chapters that belong to no other product."""
