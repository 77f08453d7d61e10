"""Colours that stay apart for colour-blind readers."""

BLUE, ORANGE, RED, GREEN, GREY = "#0072B2", "#E69F00", "#C8372D", "#009E73", "#555555"
SIGNED, POSITIVE = "RdBu_r", "viridis"
FAINT = 0.02
"""A source this much weaker than the strongest gets no label."""
