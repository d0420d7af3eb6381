"""Phases, measurements, units and errors: what every layer shares."""
