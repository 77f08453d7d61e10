"""Diffusion, flow and decay, exact in time."""
