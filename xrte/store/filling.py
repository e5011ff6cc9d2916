"""Computing the blocks that a store lacks, on threads or on a cluster."""

import math
import sys
import uuid
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.callbacks import Callback
from dask.core import flatten, get_dependencies
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from xrte.execute.progress import progress_bar
from xrte.execute.tasks import PART_LAYER, SAVED_LAYER, Saved
from xrte.labelled.provenance import input_arrays
from xrte.store.zarr_store import Position, Store

# Each block is a file for each variable, so huge runs put several tasks into one.
_MAX_BLOCKS = 1024


class _Step(NamedTuple):
    """A task whose value is to be stored: a block, or a part of a long cell."""

    task: Delayed
    keep: Callable[[Any], None]
    share: float
    """How much of a block it counts for on the progress bar."""


def block_sizes(result: xr.Dataset) -> dict[str, int]:
    """Blocks that are whole multiples of the lazy result's chunks."""
    status = result["status"]
    shared = [dim for dim in status.dims if all(dim in v.dims for v in result.data_vars.values())]
    sizes = {dim: max(status.chunksizes.get(dim, [status.sizes[dim]])) for dim in shared}
    for dim in reversed(shared):
        excess = math.prod(math.ceil(status.sizes[d] / n) for d, n in sizes.items()) / _MAX_BLOCKS
        sizes[dim] = min(status.sizes[dim], sizes[dim] * math.ceil(excess))
    return {str(dim): size for dim, size in sizes.items()}


def fill(store: Store, result: xr.Dataset, progress: bool | None, old: Store | None = None) -> None:
    """Compute and store each block of `result` that `store` lacks.

    Those that an `old` store with the same blocks lacks too come first, and go into both.
    """
    missing = store.missing()
    if not missing:
        return
    blocks = _bundled(result, store.blocks)
    gaps = set(old.missing()) if old else set()
    first, rest = [at for at in missing if at in gaps], [at for at in missing if at not in gaps]
    steps = _steps(blocks, [*first, *rest], store)
    for at in first:
        steps[at][-1] = steps[at][-1]._replace(keep=partial(_put_in_each, [old, store], at))

    compute: Callable[[Sequence[_Step], Callable[[float], None]], None]
    if client := _client():
        compute, per_round = partial(_on_cluster, client), len(missing)
    else:
        # Threads cannot spill to disk, and input that is chunked along time must all be in memory
        # before its first cell can start. So they take the blocks in rounds that fit.
        budget = 16 * dask.utils.parse_bytes(dask.config.get("array.chunk-size"))
        compute = _locally
        size = sum(array.nbytes for array in input_arrays(result))
        per_round = max(1, blocks.npartitions * budget // max(1, size))
    with progress_bar(blocks.npartitions, progress, blocks.npartitions - len(missing)) as bar:

        def advance(share: float) -> None:
            bar.update(min(share, blocks.npartitions - bar.n))

        for group in first, rest:
            for start in range(0, len(group), per_round):
                compute([s for at in group[start : start + per_round] for s in steps[at]], advance)


def _put_in_each(stores: Sequence[Any], position: Position, values: Any) -> None:
    for store in stores:
        store.put(position, values)


def _bundled(result: xr.Dataset, blocks: Mapping[str, int]) -> da.Array:
    """An array whose every chunk is the values of all the variables in one block."""
    chunked = result.chunk(dict.fromkeys(result.dims, -1) | dict(blocks))
    names = list(chunked.data_vars)
    pairs = [part for name in names for part in (chunked[name].data, chunked[name].dims)]
    meta = np.empty((0,) * len(blocks), object)
    return da.blockwise(_bundle, tuple(blocks), *pairs, names=names, meta=meta, concatenate=True)


def _bundle(*values: np.ndarray, names: list[Hashable]) -> dict[Hashable, np.ndarray]:
    return dict(zip(names, values, strict=True))


def _steps(blocks: da.Array, wanted: list[Position], store: Store) -> dict[Position, list[_Step]]:
    """For each block, the parts of its long cells and then itself. They share one graph."""
    layers, parts, saved = dict(blocks.dask.layers), set(), Saved(store.saved_parts())
    for name, layer in blocks.dask.layers.items():
        if name.startswith(SAVED_LAYER) and saved.cells:
            layers[name] = {name: saved}
        elif name.startswith(PART_LAYER):
            parts |= layer.get_output_keys()
    keys = [*flatten(blocks.__dask_keys__()), *parts]
    tasks = dict(blocks.__dask_optimize__(HighLevelGraph(layers, blocks.dask.dependencies), keys))
    name = f"xrte-steps-{blocks.name}"
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=())

    steps = {}
    seen: set[Any] = set()
    for at in wanted:
        block = (blocks.name, *at)
        own = [key for key in _unseen_needs(tasks, block, seen) if key in parts] if parts else []
        keepers = dict.fromkeys(own, partial(store.put_part, at)) | {block: partial(store.put, at)}
        steps[at] = [
            _Step(Delayed(key, graph, layer=name), keep, 1 / len(keepers))
            for key, keep in keepers.items()
        ]
    return steps


def _unseen_needs(tasks: Mapping[Any, Any], key: Any, seen: set[Any]) -> list[Any]:
    """`key` and all that it depends on, short of what is in `seen`, to which they are added."""
    found = [key]
    for each in found:
        fresh = get_dependencies(tasks, each) - seen
        seen |= fresh
        found += fresh
    return found


def _client() -> Any:
    """The dask.distributed client that computations go to, if there is one."""
    scheduler = dask.base.get_scheduler() if "distributed" in sys.modules else None
    owner = getattr(scheduler, "__self__", None)
    return owner if hasattr(owner, "as_current") else None


def _locally(steps: Sequence[_Step], advance: Callable[[float], None]) -> None:
    name = f"xrte-keep-{uuid.uuid4().hex}"
    writes = {(name, n): (step.keep, step.task.key) for n, step in enumerate(steps)}
    graph = HighLevelGraph.from_collections(name, writes, dependencies=[steps[0].task])
    shares = {key: step.share for key, step in zip(writes, steps, strict=True)}
    with Callback(posttask=lambda key, *_: advance(shares.get(key, 0))):
        dask.compute(*(Delayed(key, graph, layer=name) for key in writes))


def _on_cluster(client: Any, steps: Sequence[_Step], advance: Callable[[float], None]) -> None:
    """The client does the writing, so the workers need no access to the store."""
    from distributed import as_completed

    futures = dict(zip(client.compute([step.task for step in steps]), steps, strict=True))
    try:
        for future in as_completed(list(futures)):
            futures[future].keep(future.result())
            advance(futures.pop(future).share)
            future.release()
    finally:
        client.cancel(list(futures))
