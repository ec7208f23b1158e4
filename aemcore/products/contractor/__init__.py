"""The contractor's products. Each writes its files and gives its chapter of the report."""
