"""Shapley mathematics in NumPy. Knows no SQL."""
