"""Krylov methods, preconditioned by algebraic multigrid."""
