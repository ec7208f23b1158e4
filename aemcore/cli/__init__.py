"""The aemcore command."""
