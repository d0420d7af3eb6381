"""Offsets and skews from users' own clock logs."""
