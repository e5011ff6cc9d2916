"""Running a plan over cells as a dask graph, with tasks sized by cost rather than by bytes.

The layout depends on the shapes and options alone, not on the machine that builds the graph.
"""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import dask
import dask.array as da
import numpy as np

from xrte.core.plans.plan import Plan
from xrte.labelled.cells import cell_at

# A task is long enough to hide the scheduler, and short enough for progress and Ctrl-C to work.
_TASK_SECONDS = 0.05, 3.0
# Small jobs are cut finer to fill many cores, and huge ones coarser to keep the graph modest.
_TASK_COUNT = 64, 10_000
_BLOCK_BYTES = 32 * 2**20


def run_lazily(plan: Plan, arrays: list[Any], shape: tuple[int, ...]) -> da.Array:
    """The record of every cell, with nothing computed yet."""
    n_cells, n_loop = math.prod(shape), len(shape)
    total = n_cells * plan.seconds
    seconds = max(float(np.clip(total / _TASK_COUNT[0], *_TASK_SECONDS)), total / _TASK_COUNT[1])
    block = _block_shape(max(1, int(seconds / plan.seconds)), arrays, shape, plan.dtype.itemsize)

    loop = tuple(f"loop {axis}" for axis in range(n_loop))
    inputs: list[Any] = []
    for number, array in enumerate(arrays):
        core = [f"input {number} axis {axis}" for axis in range(n_loop, array.ndim)]
        inputs += [_rechunked(array, block), (*loop, *core)]
    # One copy of the plan in the graph, however many tasks use it.
    shared = dask.delayed(plan, pure=True, traverse=False), None

    def stage(function: Any, axes: tuple, dtype: Any, *arguments: Any) -> da.Array:
        meta = np.empty((0,) * len(axes), dtype)
        name = f"xrte{function.__name__.replace('_', '-')}"
        # dask warns when broadcasting multiplies the tasks, which is the very aim here.
        with warnings.catch_warnings(action="ignore", category=da.PerformanceWarning):
            return da.blockwise(
                function, axes, *shared, *arguments, token=name, meta=meta, concatenate=True
            )

    n_parts = min(len(plan.jobs), round(plan.seconds / seconds))
    # Jobs that are tasks of their own all run, which would forfeit what stopping early saves.
    if n_parts < 2 or (plan.stops_early and n_cells > 1):
        return stage(_run, loop, plan.dtype, n_loop, None, *inputs)
    cells = stage(_prepare, loop, object, n_loop, None, *inputs)
    parts, split = da.arange(n_parts, chunks=1), (*loop, "part")
    results = stage(_evaluate, split, object, cells, loop, parts, ("part",), n_parts, None)
    return stage(_finish, loop, plan.dtype, cells, loop, results, split)


def _block_shape(
    cells: int, arrays: Sequence[Any], shape: tuple[int, ...], record_bytes: int
) -> tuple[int, ...]:
    """A block of about `cells` cells that keeps to the input's own chunks where it can."""
    largest = max(arrays, key=lambda array: array.size)
    cell_bytes = largest.itemsize * math.prod(largest.shape[len(shape) :])
    cells = max(1, min(cells, _BLOCK_BYTES // max(cell_bytes, record_bytes)))
    own = getattr(largest, "chunksize", largest.shape)
    block = []
    for size, chunk in zip(shape[::-1], own[: len(shape)][::-1], strict=True):
        block.append(math.ceil(chunk / math.ceil(chunk / cells)) if size > 1 else 1)
        cells = max(1, cells // block[-1])
    return _grown(block[::-1], cells, shape)


def _grown(block: Sequence[int], factor: int, shape: Sequence[int]) -> tuple[int, ...]:
    """`block` made up to `factor` times larger by whole multiples, along its last axes first."""
    grown = []
    for length, size in zip(block[::-1], shape[::-1], strict=True):
        multiple = max(1, min(factor, math.ceil(size / length)))
        grown.append(min(size, length * multiple))
        factor //= multiple
    return tuple(grown[::-1])


def _rechunked(array: Any, block: tuple[int, ...]) -> da.Array:
    """`array` in blocks of cells, each whole along feature, pool and time."""
    loop_shape, core = array.shape[: len(block)], array.shape[len(block) :]
    block = tuple(map(min, block, loop_shape))
    if not isinstance(array, da.Array):
        return da.from_array(array, chunks=(*block, *core))
    if math.prod(array.numblocks[len(block) :]) > 1:
        # Join time into large slabs first. Going straight to the blocks would take a task for
        # each pair of a time chunk and a block.
        block_bytes = array.itemsize * math.prod((*block, *core))
        array = array.rechunk((*_grown(block, _BLOCK_BYTES // block_bytes, loop_shape), *core))
    return array.rechunk((*block, *core), method="tasks")


def _each_cell(function: Any, dtype: Any, n_loop: int, arrays: Sequence[Any]) -> np.ndarray:
    blocks = [np.asarray(array) for array in arrays]
    out = np.zeros(np.broadcast_shapes(*(block.shape[:n_loop] for block in blocks)), dtype)
    for position in np.ndindex(out.shape):
        out[position] = function(*cell_at(blocks, position))
    return out


def _run(plan: Plan, n_loop: int, *arrays: np.ndarray) -> np.ndarray:
    return _each_cell(plan.run, plan.dtype, n_loop, arrays)


def _prepare(plan: Plan, n_loop: int, *arrays: np.ndarray) -> np.ndarray:
    return _each_cell(plan.prepare, object, n_loop, arrays)


def _evaluate(plan: Plan, cells: np.ndarray, part: np.ndarray, n_parts: int) -> np.ndarray:
    """The results of every `n_parts`-th job of a block's only cell, by the job's number."""
    numbers = range(part.item(), len(plan.jobs), n_parts)
    results = {number: plan.evaluate(cells.item(), plan.jobs[number]) for number in numbers}
    return np.full((*cells.shape, 1), results, object)


def _finish(plan: Plan, cells: np.ndarray, parts: np.ndarray) -> np.ndarray:
    results = {number: result for part in parts.flat for number, result in part.items()}
    record = plan.finish(cells.item(), [results[number] for number in sorted(results)])
    return record.reshape(cells.shape)
