"""The methods that score parameters, one algorithm a file, and the planner."""
