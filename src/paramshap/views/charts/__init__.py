"""The plots. These modules import matplotlib, so they are imported only once a plot is asked for."""
