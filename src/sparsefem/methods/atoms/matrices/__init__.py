"""Matrices of low rank."""
