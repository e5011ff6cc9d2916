"""Computing a lazy result into a Zarr store, so that the run can be resumed."""

from __future__ import annotations

import errno
import os
from pathlib import Path

import xarray as xr

from xrte.core import checks
from xrte.io.urls import local_path

_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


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
    A store that another revision of xrte's numerics began is computed anew, with a warning, and
    none of its blocks is reused.

    Parameters
    ----------
    result
        A result, which must still have its ``status``. It is computed on the current dask
        scheduler or cluster.
    path
        A folder on a file system of this machine. Workers need no access to it.
    overwrite
        Start afresh, and replace the store or file at `path` once the new store is finished.
    progress
        Whether to show a bar. By default a long run shows one in a terminal or notebook.

    Returns
    -------
    xarray.Dataset
        The finished store, opened lazily.

    Raises
    ------
    ValueError
        If `path` holds an unfinished run with other options or other input, if it is, holds or
        lies in a file that the result is read from, or if Zarr cannot hold a part of the result.
    FileExistsError
        If `path` holds anything else, other than this same result, or if another call replaces
        the store while this one is writing to it.

    Examples
    --------
    >>> import tempfile, xrte
    >>> ds = xrte.processes.linear(n=500, runs=4, chunks={"run": 1})
    >>> result = ds.rte.transfer("A", "B", alpha=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.rte.write(f"{folder}/result.zarr").n_samples.values
    array([499, 499, 499, 499], dtype=int32)
    """
    from xrte.store.destination import store_at  # zarr and dask.array are slow to import

    if "status" not in result.data_vars:
        raise ValueError(
            "write needs the result's status, which records what is finished. "
            "Keep that variable, or save with .to_zarr."
        )
    path = local_path(path)
    if "://" in path:
        raise ValueError(f"{path} is not a local path. Write to a folder, then upload it.")
    if progress is not None:
        checks.flag("progress", progress)
    checks.flag("overwrite", overwrite)
    try:
        return store_at(Path(path).expanduser().resolve(), result, bool(overwrite), progress)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        advice = "Make room and call write again, to resume"
        raise OSError(error.errno, f"{error.strerror}. {advice}", path) from None
