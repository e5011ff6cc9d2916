"""Computing a lazy result into a Zarr store, so that the run can be resumed."""

from __future__ import annotations

import os
from pathlib import Path

import xarray as xr

from xrte.core import checks
from xrte.labelled.provenance import fingerprint


def write(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """Compute a lazy result block by block into a Zarr store, or resume doing so.

    After Ctrl-C or a kill, make the same result and call `write` again: the finished blocks are
    kept, and only the others are computed. Until then, their cells have the status
    ``not_computed``. Each call first reads the input once, for a checksum by which to recognise it.

    Parameters
    ----------
    result
        A result, which must still have its ``status``. It is computed on the current dask
        scheduler or cluster.
    path
        A folder on a file system of this machine. Workers need no access to it.
    overwrite
        Discard the store or file at `path`, and start afresh.
    progress
        Whether to show a bar. By default a long run shows one in a terminal or notebook.

    Returns
    -------
    xarray.Dataset
        The finished store, opened lazily.

    Raises
    ------
    ValueError
        If `path` holds an unfinished run with other options or other input.
    FileExistsError
        If `path` holds anything else, other than this same result.

    Examples
    --------
    >>> import tempfile, xrte
    >>> ds = xrte.processes.linear(n=500, runs=4, chunks={"run": 1})
    >>> result = ds.rte.transfer("A", "B", alpha=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.rte.write(f"{folder}/result.zarr").n_samples.values
    array([499, 499, 499, 499], dtype=int32)
    """
    from xrte.io.filling import block_sizes, fill  # zarr and dask.array are slow to import
    from xrte.io.store import Store, must_create

    if "status" not in result.data_vars:
        raise ValueError(
            "write needs the result's status, which records what is finished. "
            "Keep that variable, or save with .to_zarr."
        )
    if "://" in os.fspath(path):
        raise ValueError(f"{path} is not a local path. Write to a folder, then upload it.")
    if progress is not None:
        checks.flag("progress", progress)
    location = Path(path).expanduser().resolve()
    if must_create(location, checks.flag("overwrite", overwrite)):
        store = Store.create(location, result, block_sizes(result), fingerprint(result))
    else:
        store = Store.resume(location, result, fingerprint(result))
    fill(store, result, progress)
    return store.close()
