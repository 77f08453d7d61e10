"""Models without a mesh: matrices and kernels."""
