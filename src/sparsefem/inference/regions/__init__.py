"""The refit of a coefficient: a few regions or terms, and how far to trust each."""
