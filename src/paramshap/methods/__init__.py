"""The methods that `paramshap plan` names, one a file. Each makes offers to the planner."""
