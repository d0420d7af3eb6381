"""The built-in protocols for fixed phases."""
