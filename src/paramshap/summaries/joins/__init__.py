"""Sums over a join that is never listed."""
