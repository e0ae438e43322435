"""What people ask after the scores: what-if curves, the cherry-picking check, and interactions."""
