"""Map and section sheets, and the document model with its HTML and PDF renderers."""
