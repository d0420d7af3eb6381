"""Files in and out: tables, graphs, pose graphs and traces."""
