"""What one node does, one protocol a file."""
