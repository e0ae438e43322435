"""The reasons for a missing row. A cause is a claim, so each is named only where the data shows it."""
