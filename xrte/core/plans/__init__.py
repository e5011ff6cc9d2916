"""What is done with one cell."""
