"""Coefficients that are uniform but for a few regions."""
