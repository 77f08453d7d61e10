"""Coefficients whose logarithm has few terms in a basis."""
