"""Functions of matrices, which take a PDE over many steps in time at once."""
