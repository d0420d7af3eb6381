"""What only a run with fixed phases needs."""
