"""Sums of few atoms, found by conditional gradients."""
