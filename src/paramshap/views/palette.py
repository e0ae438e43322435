"""Colours from the Okabe–Ito palette, which readers with any common colour blindness can tell apart."""

BLUE = "#0072b2"
"""Positive scores, and results with the other parameters at their reference."""
ORANGE = "#d55e00"
"""Negative scores, and results with the other parameters averaged."""
GREY = "#767676"
