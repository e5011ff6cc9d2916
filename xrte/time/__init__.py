"""Time: finding the axis and its dates, and its steps, periods, bounds and seasons."""
