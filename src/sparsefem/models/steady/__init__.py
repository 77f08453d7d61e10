"""Steady PDEs whose unknown is a coefficient."""
