"""Signatures: for each row, which candidates admit it."""
