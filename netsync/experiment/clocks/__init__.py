"""What only a run with running clocks needs."""
