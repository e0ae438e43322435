"""Why-not: the Shapley values of a query's filters."""
