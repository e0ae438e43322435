"""Choosing a method, within a budget, and checking what it gives. The same for every question."""
