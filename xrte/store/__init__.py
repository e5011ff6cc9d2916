"""Writing a result into a Zarr store block by block, so that a run can be resumed."""
