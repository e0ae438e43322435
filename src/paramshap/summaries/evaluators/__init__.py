"""Evaluators: the statistics of the answer at any combinations."""
