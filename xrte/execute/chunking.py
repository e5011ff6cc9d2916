"""The size of the chunks that xrte chooses for the data that it reads and moves."""

from contextlib import AbstractContextManager
from typing import Any

CHUNK_BYTES = 32 * 2**20
"""Decoding and transposing hold several copies of a chunk, and these must fit a worker of 1 GB."""


def small_chunks() -> AbstractContextManager[Any]:
    """A context in which dask aims at `CHUNK_BYTES`, unless it is set to aim lower."""
    import dask  # Slow to import

    setting = dask.utils.parse_bytes(dask.config.get("array.chunk-size"))
    return dask.config.set({"array.chunk-size": min(setting, CHUNK_BYTES)})
