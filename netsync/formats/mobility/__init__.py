"""Traces of moving nodes."""
