"""Aligns two trees, and gives a way to build the old one with any set of the changes."""
