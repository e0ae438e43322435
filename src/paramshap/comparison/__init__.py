"""Which edit moved the number: the differences between two queries are the players."""
