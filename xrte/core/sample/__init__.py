"""From the series of one cell to its rows."""
