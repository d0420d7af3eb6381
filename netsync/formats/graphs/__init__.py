"""Topologies from files."""
