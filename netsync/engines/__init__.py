"""The engines, which move time and messages."""
