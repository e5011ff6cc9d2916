"""Rounded values and point masses: finding them, and giving them a density."""
