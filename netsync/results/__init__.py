"""What a result holds: its fields, units, labels and files."""
