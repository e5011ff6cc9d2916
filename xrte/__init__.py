"""Rényi transfer entropy on xarray data."""
