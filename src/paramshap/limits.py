"""Every limit and budget in one place. docs/limits.md explains them to users."""

# What is refused at once.
QUERY_CHARACTERS = 1_000_000
QUERY_NESTING = 100
PARAMETERS = 500
CANDIDATES = 1_000_000
PROBLEM_FILE_BYTES = 50_000_000
NETWORK_TABLE_CELLS = 100_000
RECURSION = 10_000
"""Python's frames, of which sqlglot takes some 25 for each level of nesting."""

# Data files.
FILE_COLUMNS = 20_000
LINE_CHARACTERS = 8_000_000
JSON_RECORD_BYTES = 16 << 20
JSON_DOCUMENT_BYTES = 256 << 20
"""For one object that holds the whole table."""
SHEET_CELLS = 50_000_000
UNPACKED_BYTES = 50_000_000_000
UNPACKED_WORKBOOK_BYTES = 4_000_000_000
UNPACKED_RATIO = 200
"""Tables shrink to a tenth or a fiftieth. The ratio counts only beyond UNPACKED_FREELY bytes."""
UNPACKED_FREELY = 500_000_000
SKIPPED_LINES = 10_000
"""In one range of --read skip."""
HEAD_ROWS = 200
"""Where the delimiter and the header are looked for."""
TYPED_ROWS = 2048
"""They suggest a column's type, which every later row is checked against."""
WARNED_COLUMNS = 10
"""Of one table, for one kind of warning. The others are counted."""

# Time for an exact method, by its estimate: in seconds, or in scans of the tables if that is more.
AUTO_SECONDS = 12.0
EXACT_SECONDS = 300.0
BUDGET_SCANS = 100
OVERRUN = 2
"""So many budgets on the clock, and a method whose estimate is a guess gives way to sampling."""
# The same for each of the curves, the claim and the interactions.
EXTRA_SECONDS = 6.0
EXTRA_SCANS = 20
# The same for one run of a query that may never end.
TRIAL_SECONDS = 3.0
TRIAL_SCANS = 10

# The same for batches of combinations: a guess of less is not worth a statement to improve it.
UNPROBED_SECONDS = 0.5
UNPROBED_SCANS = 30
# The same for the combinations of inferred candidates, beyond which fewer are inferred.
INFERRED_SECONDS = 0.4
INFERRED_SCANS = 8

# Time on the clock, in seconds.
SAMPLE_SECONDS = 30.0
LINEAGE_SECONDS = 8.0
NETWORK_SECONDS = 10
TYPE_SAMPLE_SECONDS = 2.0

# Shares of --timeout, which replaces the budgets above.
EXACT_SHARE = 1 / 3
"""Under `auto`. That leaves time to sample, should the estimate be wrong."""
EXTRA_SHARE = 1 / 8
SAMPLING_SHARE = 1 / 2
"""Of the time that is left, if more is to be done after sampling."""

# Steps and their causes. With no --timeout, each has STEP_SECONDS, or so many scans if that is more.
STEP_SECONDS = 20.0
STEP_SCANS = 100
SCORES_SHARE = 0.4
"""Of --timeout, for why-not's scores under `auto`. The next three are of the time that is left."""
STEPS_SHARE = 0.8
STATEMENT_SHARE = 0.6
CAUSES_SHARE = 0.9
EXPLAINED_STEPS = 4
"""Of those that lose most."""
SOUGHT_KEYS = 100
"""Up to so many, a joined subquery's steps are narrowed to the keys that the row in question looks for."""
TRACED_SELECTS = 40
"""Beyond so many second readings of a CTE or a view, `why` looks for no more sources."""
SAMPLE_KEYS = 3
SAMPLE_ROWS = 5

# Memory, in rows or array cells.
FETCHED_ROWS = 5_000_000
SLAB_CELLS = 1_000_000
MATRIX_CELLS = 50_000_000
EMBEDDED_CELLS = 100_000
"""Combinations in a page."""
RESOLVED_NODES = 200_000
RESOLVED_TABLES = 100
"""What spelling out its CTEs may add to a query's tree. Each layer of them can double it."""
MERGED_TABLES = 32
"""In one join that is made by merging subqueries. An engine cannot be stopped while it orders a join."""
GRID_PLAYERS = 24
"""For a method that lists all coalitions."""
AXIS_PLAYERS = 4
"""An OR over more is taken apart, if that gives at most SIGNED_TERMS conjunctions."""
SIGNED_TERMS = 64
LINEAGE_DEPTH = 300
REPAIRS = 1000
REPAIR_WORK = 1e9
"""Comparisons of words, while looking for minimal sets of filters."""

# What one statement takes on.
BATCH_POINTS = 50_000
BATCH_PAIRS = 2e7
"""Rows of summaries, each once for every combination that admits it."""
SPELT_OUT_VALUES = 10_000
SPELT_OUT_TESTS = 1500
SPELT_OUT_SUBQUERIES = 150
SPELT_OUT_CHANCES = 500
SPELT_OUT_STATES = 40
UNITED_RUNS = 40
SUMMARY_RUNS = 128
SUMMARY_EDITS = 10
"""The edits that share a summary, on which the rest of the query runs for each of their coalitions."""

# Rows that are looked at to plan, to find a type, or to suggest a near value.
PROBED_ROWS = 10_000
PRUNED_ROWS = 100_000
"""With fewer, a top-k query keeps all of its rows."""
TRIED_GROUPS = 50
"""For each that it shows."""
TIED_ROWS = 100_000
TIED_RUNS = 4
"""With more of both, combinations whose rows tie at a LIMIT are not run one by one."""
PROBED_POINTS = 16
PROBED_PAIRS = 100_000
GUESSED_REDUCTION = 50
"""Before a probe: of so many rows in a join, one combination is taken to get one."""
COMPARED_TEXTS = 20_000
SMALL_ANSWER = 200
"""It is as quick to fetch as to measure in the database."""
SMALL_JOIN = 2e6
"""Its size need not be known any better."""

# Inferring candidates.
WHOLE_ROWS = 20_000
SAMPLED_ROWS = 10_000
"""Of a table with more than WHOLE_ROWS."""
JOINED_ROWS = 100_000
"""A table up to this size is read whole where a join picks out its rows, as it does a calendar's."""
NUMBERED_ROWS = 20_000_000
"""Up to this size, DuckDB's sample is of single rows. Beyond it, a scan takes too long, and it is of blocks."""
PASSING_ROWS = 200
"""So many rows of a sample must pass the other filters, before a value that they lack is left out."""
INFERENCE_FILTERS = 50
INFERENCE_SECONDS = 0.002
"""For a scan of the tables, by its estimate, if a SELECT is to be run to see a group's totals."""
INFERRED_COMBINATIONS = 20_000
"""For a query that groups, limits or nests."""

# Draws.
LEAST_WALKS = 10
TYPICAL_POINTS = 2000
"""For choosing what to sample on."""
REDRAWS = 2000
"""In place of a point where the result is undefined."""
LEAST_DRAWS = 30
MOST_DRAWS = 20_000
"""These two are for the curves, the claim and the interactions."""

# A comparison.
EXAMPLES = 5
"""Of the groups that moved, of the rows that came, and of those that went."""
CANCELLING = 0.05
"""Two edits nearly cancel if together they do at most this share of what the smaller does alone."""
MIXTURE_SECONDS = 0.002
"""To write one mixture's SQL."""
SUMMARY_RUN_SECONDS = 0.003

# The run-time check.
CHECKED_POINTS = 2
"""Besides the reference, out of CHECK_DRAWS."""
CHECK_DRAWS = 12
FLOAT_TOLERANCE = 1e-11
"""The relative difference within which two sums of floating-point numbers are the same."""
