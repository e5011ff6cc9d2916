"""The mathematics, on NumPy arrays. Nothing here imports xarray or dask."""
