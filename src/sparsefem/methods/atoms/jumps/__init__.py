"""Signals with few jumps and kinks."""
