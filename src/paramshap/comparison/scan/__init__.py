"""Edits to filters share one scan: each row notes which versions of them it fails."""
