"""What xrte says to its user: warnings, and text that prints on any console."""
