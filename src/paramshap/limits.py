"""Every limit and budget in one place. docs/limits.md explains them to users."""

# What is refused at once.
QUERY_CHARACTERS = 1_000_000
QUERY_NESTING = 100
PARAMETERS = 500
CANDIDATES = 1_000_000
PROBLEM_FILE_BYTES = 50_000_000

# Time, in seconds: estimated for the first two, and on the clock for the rest. --timeout replaces them.
AUTO_SECONDS = 12.0
EXACT_SECONDS = 300.0
SAMPLE_SECONDS = 30.0
LINEAGE_SECONDS = 8.0

# Memory, in rows or array cells.
FETCHED_ROWS = 5_000_000
SLAB_CELLS = 1_000_000
MATRIX_CELLS = 50_000_000
GRID_PLAYERS = 24
NETWORK_TABLE_CELLS = 100_000
