"""What the noise implies: a weight before the solve, and errors after it."""
