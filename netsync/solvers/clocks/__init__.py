"""Centralized estimates of running clocks from delivered timestamps, and the bound on them."""
