"""The store, its digests, publishing and releases."""
