"""Following the rows through a query: how many each step takes in and gives out, and which ones feed a row."""
