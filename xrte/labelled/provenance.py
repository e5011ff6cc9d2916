"""Telling whether two lazy results come from the same input, without computing either.

dask's own tokens change with its version, with the chunks and with a file's path, which would
strand an unfinished run. So a lazy result remembers its input, whose values can be checksummed.
Stored runs hold these checksums: their definition must never change.
"""

import hashlib
import uuid
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xrte.execute.picked import is_picks
from xrte.inputs.series import PREPARED

_KEY, _FILES = "xrte_inputs", "xrte_files"
_OF_GRAPH = "graph-"
# A chunk is hashed in pieces, which need little memory and stay in the processor's cache.
_VALUES_AT_ONCE = 2**16


@dataclass(frozen=True)
class _Inputs:
    arrays: list[Any]
    names: dict[Any, str]
    """The dask names of the variables that were made from them."""
    overlap: int = 0
    """The number of steps that lie within the span of every series."""

    # Copies of a result share its inputs, and a pickle leaves them behind.
    def __deepcopy__(self, memo: Any) -> "_Inputs":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _Inputs, ([], {})


def remember_inputs(result: xr.Dataset, arrays: list[Any], overlap: int) -> None:
    result.encoding[_KEY] = _Inputs(arrays, _dask_names(result), overlap)


def inherit_inputs(result: xr.Dataset, origin: xr.Dataset) -> None:
    """Record that `result` is another arrangement of what `origin` is computed from."""
    remember_files(result, origin)
    if inputs := origin.encoding.get(_KEY):
        remember_inputs(result, inputs.arrays, inputs.overlap)


def remember_files(result: xr.Dataset, *origins: xr.Dataset | xr.DataArray) -> None:
    """Record the files that `origins` were read from. Their labels know, even after arithmetic.

    They also know whether xrte prepared them.
    """
    encodings = [each.encoding for data in origins for each in (data, *data.coords.values())]
    files = {str(encoding["source"]) for encoding in encodings if "source" in encoding}
    files = files.union(*map(files_read, (result, *origins)))
    if files:
        result.encoding = result.encoding | {_FILES: tuple(sorted(files))}
    if any(PREPARED in encoding for encoding in encodings):
        result.encoding = result.encoding | {PREPARED: True}


def was_prepared(result: xr.Dataset) -> bool:
    return PREPARED in result.encoding


def files_read(result: xr.Dataset | xr.DataArray) -> tuple[str, ...]:
    """The files, stores and patterns that the input of `result` is known to come from."""
    return tuple(result.encoding.get(_FILES, ()))


def input_arrays(result: xr.Dataset) -> list[Any]:
    """What `result` is computed from, if it was made lazily and that is still known."""
    inputs = result.encoding.get(_KEY)
    return [] if inputs is None else list(inputs.arrays)


def knows_inputs(result: xr.Dataset) -> bool:
    """Whether `result` is lazy, with variables that are still as the estimate made them."""
    inputs, names = result.encoding.get(_KEY), _dask_names(result)
    return bool(inputs and names and names.items() <= inputs.names.items())


def fingerprint(result: xr.Dataset) -> str:
    """A digest of what the variables of `result` are computed from. It reads the input once.

    Equal digests, with equal options, mean equal results. A result that was changed after it was
    made has only its graph to go by, so there the converse does not hold: see `is_of_graph`.
    """
    import dask

    names, graph = _dask_names(result), []
    arrays = [v.data for name, v in result.data_vars.items() if name not in names]
    if knows_inputs(result):
        arrays = [*_as_cells_see(input_arrays(result)), *arrays]
    elif names:
        graph = [*sorted(names.values()), *_chunks_read(result)]
    sums = dask.compute(*(_checksum(_as_numbers(array)) for array in arrays))
    facts = [(array.shape, int(total)) for array, total in zip(arrays, sums, strict=True)]
    return _OF_GRAPH * bool(graph) + hashlib.sha256(repr((facts, graph)).encode()).hexdigest()


def is_of_graph(digest: str) -> bool:
    """Whether a `fingerprint` changes with the chunks, the files' paths and dask's version too."""
    return digest.startswith(_OF_GRAPH)


def series_lengths(result: xr.Dataset) -> tuple[int, int]:
    """The steps that a cell of `result` reads, and those that its series share. 0 is unknown."""
    if window := result.attrs.get("window"):
        return window, window
    arrays = input_arrays(result)
    return (len(arrays[-1]), result.encoding[_KEY].overlap) if arrays else (0, 0)


def _chunks_read(result: xr.Dataset) -> list[str]:
    """A digest of each array that enters the graph, whose names do not follow a file's content.

    If dask's graphs cannot be read so, this is a random word. It matches no store, whose blocks
    are then checked by computing them again.
    """
    from dask.delayed import Delayed
    from dask.highlevelgraph import HighLevelGraph

    name = f"xrte-digest-{uuid.uuid4().hex}"  # A cluster takes equal names for equal values.
    lazy = result.drop_vars(list(result.coords))
    try:
        digests = {(name, n): (_digest, key) for n, key in enumerate(_first_tasks(lazy))}
        layer: dict[Any, Any] = {name: (list, list(digests))}
        layer |= digests
        graph = HighLevelGraph.from_collections(name, layer, dependencies=[lazy])
    except (AttributeError, ImportError, KeyError, TypeError):
        return [name]
    found = Delayed(name, graph).compute()
    return list(found) if any(found) else [name]


def _first_tasks(lazy: xr.Dataset) -> list[Any]:
    """The keys of the tasks that `lazy` needs, and that depend on no other task."""
    from dask.core import flatten, istask
    from dask.optimization import cull

    tasks, needs = cull(dict(lazy.__dask_graph__()), list(flatten(lazy.__dask_keys__())))
    is_data = {key: not istask(task) and not needs[key] for key, task in tasks.items()}
    first = (key for key in tasks if not is_data[key] and all(map(is_data.get, needs[key])))
    return sorted(first, key=str)


def _digest(value: Any) -> str:
    if not hasattr(value, "__array__"):
        return ""
    return hashlib.sha256(_as_numbers(np.asarray(value)).tobytes()).hexdigest()


def _as_numbers(array: Any) -> Any:
    """`array`, with a hash for each value if those are not real numbers."""
    if array.dtype.kind in "biuf":
        return array
    words = np.asarray(array).astype(str).astype(object)
    return pd.util.hash_array(words.ravel()).reshape(words.shape)


def _as_cells_see(arrays: list[Any]) -> list[Any]:
    """`Cells.arrays`, with each `Picked` series lazily spelled out, a cell's picks to a chunk."""
    import dask.array as da

    seen: list[Any] = []
    for array in arrays:
        if not is_picks(array):
            seen.append(array)
            continue
        series, axis = da.asarray(seen.pop()), array.ndim - 1
        picks = da.from_array(array.astype(int), (1,) * axis + (-1,))
        axes = tuple(range(series.ndim))
        out = (*axes[:axis], series.ndim, *axes[axis + 1 :])
        pairs = series, axes, picks, out[: axis + 1]
        with warnings.catch_warnings(action="ignore", category=da.PerformanceWarning):
            seen.append(da.blockwise(_take, out, *pairs, dtype=series.dtype, concatenate=True))
    return seen


def _take(series: np.ndarray, picks: np.ndarray) -> np.ndarray:
    return series.take(picks.ravel(), axis=picks.ndim - 1)


def _dask_names(result: xr.Dataset) -> dict[Any, str]:
    return {name: v.data.name for name, v in result.data_vars.items() if v.chunks is not None}


def _checksum(array: Any) -> Any:
    """A sum, modulo 2⁶⁴, of a hash of each value and its position. Chunks do not affect it."""
    if not hasattr(array, "map_blocks"):
        return _sum_of_hashes(np.asarray(array), [0] * array.ndim, _room())
    ones = (1,) * array.ndim
    meta = np.empty((0,) * array.ndim, np.uint64)
    return array.map_blocks(_block_checksum, chunks=ones, meta=meta).sum(dtype=np.uint64)


def _block_checksum(block: np.ndarray, block_info: Any = None) -> np.ndarray:
    corner = [start for start, _ in block_info[0]["array-location"]]
    total = _sum_of_hashes(np.asarray(block), corner, _room())
    return np.full((1,) * np.ndim(block), total, np.uint64)


def _room() -> np.ndarray:
    return np.empty((2, _VALUES_AT_ONCE), np.uint64)


def _sum_of_hashes(block: np.ndarray, corner: list[int], room: np.ndarray) -> int:
    """The checksum of the values that start at `corner`, worked out in the two rows of `room`."""
    if block.size > room.shape[1]:
        axis = int(np.argmax(block.shape))
        low, high = np.array_split(block, 2, axis)
        middle = [start + low.shape[axis] * (each == axis) for each, start in enumerate(corner)]
        return (_sum_of_hashes(low, corner, room) + _sum_of_hashes(high, middle, room)) % 2**64
    bits, spare = (row[: block.size].reshape(block.shape or 1) for row in room)
    values = bits.view(np.float64)
    values[...] = block
    values[np.isnan(values)] = np.nan  # One bit pattern for every NaN
    positions: Any = np.indices(block.shape, np.uint64, sparse=True)
    for start, position in zip(corner, positions, strict=True):
        _mix(bits, spare)
        bits += position + np.uint64(start)
    _mix(bits, spare)
    return int(bits.sum(dtype=np.uint64))


def _mix(bits: np.ndarray, spare: np.ndarray) -> None:
    bits ^= np.right_shift(bits, np.uint64(32), out=spare)
    bits *= np.uint64(0x9E3779B97F4A7C15)
    bits ^= np.right_shift(bits, np.uint64(29), out=spare)
