"""Controls that take a few integer values."""
