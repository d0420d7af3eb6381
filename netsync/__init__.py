"""Simulate clock synchronization in sensor networks, and certify the result."""

__version__ = "0.1.0"
