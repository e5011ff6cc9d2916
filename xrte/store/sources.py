"""The files that a result comes from, which no output may harm."""

import io
import os
import pickle
from collections.abc import Sequence
from contextlib import suppress
from glob import glob
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import dask
import numpy as np
import xarray as xr

from xrte.io.gridded import is_zarr
from xrte.labelled.provenance import files_read, input_arrays


def check_not_source(outputs: Sequence[Path], result: xr.Dataset) -> None:
    """Refuse outputs that are, hold or lie in a source of `result`, under whatever name."""
    for source in _sources(result):
        for path in outputs:
            holds, lies_in = _is_within(source, path), _is_within(path, source)
            if holds or lies_in:
                relation = "is" if holds and lies_in else "holds" if holds else "lies inside"
                raise ValueError(
                    f"{path} {relation} an input of this result, {source}. Choose another path."
                )


def _is_within(inner: Path, outer: Path) -> bool:
    # A link is lost with the folder that holds it, wherever it leads.
    ends = {inner.resolve(), inner.parent.resolve() if inner.is_symlink() else inner.resolve()}
    places = (place for end in ends for place in (end, *end.parents))
    return outer.exists() and any(place.exists() and place.samefile(outer) for place in places)


def _sources(result: xr.Dataset) -> list[Path]:
    """The files and stores that `result` remembers, and those named where its graphs begin."""
    finder = _NameFinder()
    lazy = filter(dask.is_dask_collection, [result, *input_arrays(result)])
    graphs = [each.__dask_graph__() for each in lazy]
    starts = {n: layer for g in graphs for n, layer in g.layers.items() if not g.dependencies[n]}
    for layer in starts.values():
        with suppress(Exception):  # What was found before an object refused still counts.
            finder.dump(layer)
    matches = (match for name in files_read(result) for match in glob(name, recursive=True))
    names = sorted({*finder.names, *files_read(result), *matches})
    return [path for path in map(Path, names) if _is_data(path)]


def _is_data(path: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.is_file() or is_zarr(path) or (path / ".zarray").is_file()
    return False


class _NameFinder(pickle.Pickler):
    """Collects what may be paths. Every reader pickles its path, in order to reach the workers."""

    def __init__(self) -> None:
        super().__init__(io.BytesIO())
        self.names: set[str] = set()

    def persistent_id(self, value: Any) -> int | None:
        """Called with every object. A number says that there is no need to look inside."""
        if isinstance(value, str):
            if "." in value or os.sep in value:  # A bare word is the name of a variable.
                self.names.add(value)
        elif isinstance(value, Path):
            self.names.add(str(value))
        elif isinstance(value, np.memmap):
            self.names.add(str(value.filename))
        elif type(value).__module__.startswith("h5py"):
            self.names.add(value.file.filename)
        elif not isinstance(value, np.ndarray | bytes | FunctionType | ModuleType):
            return None
        return 0
