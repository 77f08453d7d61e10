"""Sources that start and stop."""
