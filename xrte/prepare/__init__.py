"""Preparing series: one time axis, anomalies, returns, regions and components."""
