"""Computing the blocks that a store lacks, on threads or on a cluster."""

import math
import sys
from collections.abc import Hashable, Mapping
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.callbacks import Callback

from xrte.io.store import Store
from xrte.labelled.progress import progress_bar
from xrte.labelled.provenance import input_bytes

# Each block is a file for each variable, so huge runs put several tasks into one.
_MAX_BLOCKS = 1024

Position = tuple[int, ...]


def block_sizes(result: xr.Dataset) -> dict[str, int]:
    """Blocks that are whole multiples of the lazy result's chunks."""
    status = result["status"]
    shared = [dim for dim in status.dims if all(dim in v.dims for v in result.data_vars.values())]
    sizes = {dim: max(status.chunksizes.get(dim, [status.sizes[dim]])) for dim in shared}
    for dim in reversed(shared):
        excess = math.prod(math.ceil(status.sizes[d] / n) for d, n in sizes.items()) / _MAX_BLOCKS
        sizes[dim] = min(status.sizes[dim], sizes[dim] * math.ceil(excess))
    return {str(dim): size for dim, size in sizes.items()}


def fill(store: Store, result: xr.Dataset, progress: bool | None) -> None:
    """Compute and store each block of `result` that `store` lacks."""
    missing = store.missing()
    if not missing:
        return
    blocks = _delayed_blocks(result, store.blocks)
    with progress_bar(blocks.size, progress, blocks.size - len(missing)) as bar:
        if client := _client():
            _on_cluster(client, store, {at: blocks[at] for at in missing}, bar)
            return
        # Threads cannot spill to disk, and input that is chunked along time must all be in memory
        # before its first cell can start. So they take the blocks in rounds that fit.
        budget = 16 * dask.utils.parse_bytes(dask.config.get("array.chunk-size"))
        per_round = max(1, blocks.size * budget // max(1, input_bytes(result)))
        for start in range(0, len(missing), per_round):
            _locally(store, {at: blocks[at] for at in missing[start : start + per_round]}, bar)


def _delayed_blocks(result: xr.Dataset, blocks: Mapping[str, int]) -> np.ndarray:
    """For each block, a task that gives the values of every variable. They share one graph."""
    chunked = result.chunk(dict.fromkeys(result.dims, -1) | dict(blocks))
    names = list(chunked.data_vars)
    pairs = [part for name in names for part in (chunked[name].data, chunked[name].dims)]
    meta = np.empty((0,) * len(blocks), object)
    bundled = da.blockwise(_bundle, tuple(blocks), *pairs, names=names, meta=meta, concatenate=True)
    return bundled.to_delayed().reshape(bundled.numblocks)


def _bundle(*values: np.ndarray, names: list[Hashable]) -> dict[Hashable, np.ndarray]:
    return dict(zip(names, values, strict=True))


def _client() -> Any:
    """The dask.distributed client that computations go to, if there is one."""
    scheduler = dask.base.get_scheduler() if "distributed" in sys.modules else None
    owner = getattr(scheduler, "__self__", None)
    return owner if hasattr(owner, "as_current") else None


def _locally(store: Store, blocks: Mapping[Position, Any], bar: Any) -> None:
    writes = [dask.delayed(store.put)(position, block) for position, block in blocks.items()]
    keys = {write.key for write in writes}
    with Callback(posttask=lambda key, *_: bar.update(key in keys)):
        dask.compute(*writes)


def _on_cluster(client: Any, store: Store, blocks: Mapping[Position, Any], bar: Any) -> None:
    """The client does the writing, so the workers need no access to the store."""
    from distributed import as_completed

    futures = dict(zip(client.compute(list(blocks.values())), blocks, strict=True))
    try:
        for future in as_completed(list(futures)):
            store.put(futures[future], future.result())
            del futures[future]
            future.release()
            bar.update()
    finally:
        client.cancel(list(futures))
