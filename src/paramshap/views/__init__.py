"""Results as something to look at: terminal, CSV, plots, HTML."""
