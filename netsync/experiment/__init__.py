"""Scenarios, single runs, sweeps and their results."""
