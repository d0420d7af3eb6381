"""The truth that nodes cannot see: topology, noise, clocks, links and faults."""
