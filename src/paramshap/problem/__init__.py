"""Frozen values that state a problem: parameters, distributions, similarities."""
