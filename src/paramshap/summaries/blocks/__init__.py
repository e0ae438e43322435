"""Any query as one statement that answers many combinations, block by block.

A *block* is a SELECT, wherever it sits. `lifting.py` gives the idea; the other files each write one clause.
"""
