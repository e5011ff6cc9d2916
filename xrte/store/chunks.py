"""The files of an array in Zarr's format 2, written as its specification lays them out.

zarr's own arrays take a few milliseconds for each write, and a block is a write for each variable.
Writing the files here also lets `Store` decide, file by file, where they may go.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np


@dataclass(frozen=True)
class ChunkFormat:
    """How one array names and encodes its chunks."""

    dims: list[str]
    metadata: dict[str, Any]
    """The content of its ``.zarray``."""

    @classmethod
    def at(cls, folder: Path) -> "ChunkFormat":
        attrs, metadata = (json.loads((folder / n).read_bytes()) for n in (".zattrs", ".zarray"))
        return cls(attrs["_ARRAY_DIMENSIONS"], metadata)

    def fits(self, blocks: Mapping[str, int]) -> bool:
        """Whether each block is one chunk, in one file of the array's folder."""
        sizes = zip(self.dims, self.metadata["shape"], strict=True)
        chunks = [blocks.get(dim, size) for dim, size in sizes]
        is_flat = self.metadata.get("dimension_separator", ".") == "."
        return is_flat and chunks == self.metadata["chunks"] and not self.metadata["filters"]

    def name(self, position: Mapping[str, int]) -> str:
        """The file of the chunk at `position` in the grid of blocks."""
        return ".".join(str(position.get(dim, 0)) for dim in self.dims) or "0"

    def encoded(self, values: np.ndarray) -> bytes:
        """The content of that file. A chunk at the array's edge is padded to the full size."""
        chunk = np.zeros(self.metadata["chunks"], self.metadata["dtype"])
        chunk[tuple(map(slice, np.shape(values)))] = values
        flat, codec = chunk.ravel(self.metadata["order"]), self.metadata["compressor"]
        return bytes(numcodecs.get_codec(codec).encode(flat)) if codec else flat.tobytes()
