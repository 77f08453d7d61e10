"""What the residual of any fit says: which rivals it needs, and the errors under them."""
