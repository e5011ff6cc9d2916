"""Read the tables in one file, or in the several files of a pattern."""

import gc
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from xrte.io.joining import joined
from xrte.tables.body import find_table
from xrte.tables.cells import Table, TableOptions
from xrte.tables.dataset import to_dataset
from xrte.tables.text import read_text
from xrte.tables.typed import is_parquet, is_stata, is_xls, is_xlsx, read_frame, read_workbook

TEXT, XLSX, XLS, PARQUET = "a text table", "an xlsx workbook", "an xls workbook", "a Parquet file"
STATA = "a Stata file"
_SIGNS: dict[str, Callable[[Path], bool]] = {
    XLSX: is_xlsx,
    XLS: is_xls,
    PARQUET: is_parquet,
    STATA: is_stata,
}
_SUFFIXES = re.compile(r"(?<=.)(\.(csv|tsv|txt|dat|xlsx?|parquet|pq|dta|gz|bz2|xz|zip))+$", re.I)


def table_format(path: Path) -> str:
    """The format of a table, by its content."""
    return next((name for name, fits in _SIGNS.items() if fits(path)), TEXT)


def open_tables(paths: Sequence[Path], options: TableOptions, cautions: list[str]) -> xr.Dataset:
    if len(paths) == 1:
        return _open(paths[0], options, cautions)
    return _joined({p: _open_among_others(p, options, cautions) for p in paths}, cautions)


def _open(path: Path, options: TableOptions, cautions: list[str]) -> xr.Dataset:
    with _collector_paused():
        table = _table(path, options, cautions)
        return to_dataset(table, _SUFFIXES.sub("", path.name), options, cautions)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and searching them for some takes a third of the time of reading."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _table(path: Path, options: TableOptions, cautions: list[str]) -> Table:
    if (kind := table_format(path)) in (PARQUET, STATA):
        return read_frame(path, options, cautions)
    grid = read_text(path, options, cautions) if kind == TEXT else read_workbook(path, options)
    return find_table(grid, options, cautions)


def _open_among_others(path: Path, options: TableOptions, cautions: list[str]) -> xr.Dataset:
    said: list[str] = []
    try:
        dataset = _open(path, options, said)
    except ValueError as error:
        raise ValueError(f"in {path.name}, {error}") from error.__cause__
    if "time" not in dataset.coords:
        raise ValueError(
            f"{path.name} has no time by which to join it to the other files. "
            "Name its column with time=, or read the files one at a time."
        )
    cautions += [f"in {path.name}, {caution}" for caution in said]
    return dataset.reset_coords(drop=True)


def _joined(files: dict[Path, xr.Dataset], cautions: list[str]) -> xr.Dataset:
    """Pieces of one record end to end, other series side by side, and members stacked."""
    first, *others = (file.indexes["time"] for file in files.values())
    if any((index.dtype.kind == "M") != (first.dtype.kind == "M") for index in others):
        raise ValueError("some files have dates, and others plain numbers. Narrow the pattern.")
    names = [name for file in files.values() for name in file.data_vars]
    shares = [first.isin(index).sum() / min(len(first), len(index)) for index in others]
    if len(set(names)) == len(names) or min(shares) > 0.5:
        files = dict(zip(files, xr.align(*files.values(), join="outer"), strict=True))
    dataset = joined(files, cautions)
    if (repeated := dataset.indexes["time"].duplicated()).any():
        raise ValueError(
            f"the time {dataset.indexes['time'][repeated][0]} is in two of the files, with other "
            "values. Remove it from one, or read the files one at a time."
        )
    return dataset
