"""The tables of a scenario, loading them, and their JSON Schema."""
