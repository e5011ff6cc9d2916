"""Labels and dask: the time axis, splitting the work, and assembling results."""
