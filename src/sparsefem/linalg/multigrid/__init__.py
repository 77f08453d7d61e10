"""Conjugate gradients, preconditioned by algebraic multigrid."""
