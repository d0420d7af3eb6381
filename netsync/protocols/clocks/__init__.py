"""Protocols for running clocks, which know their links only by timestamps."""
