"""The formats of programs that show results."""
