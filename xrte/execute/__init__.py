"""Running a plan over many cells, on threads or as a dask graph."""
