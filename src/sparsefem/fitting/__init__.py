"""The iterations, the one driver that runs them, and their result."""
