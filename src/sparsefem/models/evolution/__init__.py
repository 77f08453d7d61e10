"""PDEs in time."""
