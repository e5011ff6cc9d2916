"""NetCDF files and Zarr stores, opened lazily by xarray."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

Chunks = int | str | Mapping[str, int | str]

_NETCDF_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_ZARR_MARKERS = ("zarr.json", ".zgroup")


def is_netcdf(path: Path) -> bool:
    """Whether a file is NetCDF, by its first bytes or else by its suffix."""
    if path.is_dir():
        return False
    with path.open("rb") as file:
        return file.read(4) in _NETCDF_SIGNATURES or path.suffix.lower() in (".nc", ".nc4")


def is_zarr(path: Path) -> bool:
    """Whether a folder is a Zarr store of version 2 or 3."""
    return any((path / marker).is_file() for marker in _ZARR_MARKERS)


def open_zarr(path: Path, chunks: Chunks | None, cautions: list[str]) -> xr.Dataset:
    """Open a Zarr store in its own chunks, unless others are given."""
    # Consolidated metadata are a copy, which a run that was cut short may not have renewed.
    dataset = _open([path], cautions, engine="zarr", consolidated=False, chunks=chunks or {})
    if dataset.attrs.get("xrte_complete") == 0:
        cautions.append(
            "the store holds an unfinished run, so some cells are not computed yet. "
            "Calling `write` again resumes it."
        )
    return _checked(dataset, chunks)


def open_netcdf(paths: list[Path], chunks: Chunks | None, cautions: list[str]) -> xr.Dataset:
    """Open NetCDF files as one Dataset, joined by their coordinates."""
    # A file's own chunks are often one time step each, which would make a task of every step.
    return _checked(_open(paths, cautions, engine="netcdf4", chunks=chunks or "auto"), chunks)


def _open(paths: list[Path], cautions: list[str], **options: Any) -> xr.Dataset:
    try:
        if len(paths) == 1:
            return _open_one(paths[0], cautions, **options)
        return _open_many(paths, **options)
    except PermissionError:
        raise
    except OSError as error:
        raise ValueError(f"the data are damaged or in another format ({error}).") from error


def _open_one(path: Path, cautions: list[str], **options: Any) -> xr.Dataset:
    try:
        return xr.open_dataset(path, **options)
    except ValueError as error:
        if "unable to decode time" not in str(error):
            raise
    cautions.append(
        'the time units (such as "months since 1960") give no exact dates, '
        "so the time axis keeps the numbers that are in the file."
    )
    return xr.open_dataset(path, decode_times=False, **options)


def _open_many(paths: list[Path], **options: Any) -> xr.Dataset:
    try:
        # Strict, so that files on different grids are refused rather than padded or overridden.
        return xr.open_mfdataset(
            paths,
            data_vars="minimal",
            coords="minimal",
            compat="equals",
            join="exact",
            combine_attrs="drop_conflicts",
            **options,
        )
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"the {len(paths)} files do not join into one Dataset ({error}). Narrow the pattern "
            "to files with one grid and one calendar, whose times do not overlap."
        ) from error


def _checked(dataset: xr.Dataset, chunks: Chunks | None) -> xr.Dataset:
    """Refuse chunks along a dimension that does not exist, which xarray passes over."""
    if isinstance(chunks, Mapping) and (unknown := [d for d in chunks if d not in dataset.dims]):
        dataset.close()
        raise ValueError(f"chunks= names {unknown}, but the dimensions are {list(dataset.dims)}.")
    return dataset
