"""The answers, as plain values."""
