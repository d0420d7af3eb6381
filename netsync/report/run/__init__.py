"""What is said and drawn about one run."""
