"""Ties a problem to its data: column types, typed values, inferred distributions."""
