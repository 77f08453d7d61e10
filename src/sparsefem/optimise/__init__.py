"""Small exact solvers that know no PDE."""
