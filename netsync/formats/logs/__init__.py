"""Clock logs: what time daemons write, and tables of offsets, exchanges and broadcasts."""
