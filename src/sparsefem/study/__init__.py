"""Whole jobs: solving, and what is done around it."""
