"""What the engine computes for the methods, so that it reads the data once."""
