"""The generated report: a small document model, its HTML and PDF renderers, and its chapters."""
