"""Finite-element matrices, boundary conditions and sensors."""
