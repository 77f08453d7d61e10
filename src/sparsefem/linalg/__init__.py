"""Linear solvers and the dense and Krylov methods around them."""
