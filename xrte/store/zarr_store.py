"""A Zarr store that is filled block by block, and knows which blocks it has.

The ``status`` variable is the ledger. It starts as NOT_COMPUTED everywhere, and a block's status
is the last thing written for it. Zarr replaces a chunk atomically, so a kill at any moment leaves
each block either finished or plainly not.
"""

import json
import shutil
import tempfile
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import xarray as xr
import zarr

from xrte.core.spec.status import Status
from xrte.execute.tasks import Results
from xrte.labelled.metadata import FORMAT
from xrte.store.template import write_template

LEDGER_ATTRS = {"xrte_complete", "xrte_input", "xrte_blocks"}

Position = tuple[int, ...]


@dataclass(frozen=True)
class Store:
    path: Path
    blocks: dict[str, int]
    """The size of a block along each dimension that is cut into blocks."""

    @classmethod
    def create(
        cls, path: Path, result: xr.Dataset, blocks: Mapping[str, int], fingerprint: str
    ) -> "Store":
        """An empty store for `result`, where there is nothing or an empty folder."""
        ledger = {"xrte_complete": 0, "xrte_input": fingerprint, "xrte_blocks": json.dumps(blocks)}
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".xrte-") as folder:
            draft = Path(folder, "new")
            write_template(result.assign_attrs(ledger, xrte_format=FORMAT), draft, blocks)
            _array(draft, "status")[...] = int(Status.NOT_COMPUTED)
            if path.exists():
                path.rmdir()
            draft.rename(path)
        return cls(path, dict(blocks))

    @classmethod
    def open(cls, path: Path) -> "Store":
        return cls(path, json.loads(attrs_at(path)["xrte_blocks"]))

    @property
    def notes(self) -> Path:
        """The folder of what only an unfinished run needs. Readers do not look inside an array."""
        return self.path / "status" / ".xrte"

    def missing(self) -> list[Position]:
        """The positions, in the grid of blocks, of those that are not finished."""
        ledger: Any = zarr.open_array(self.path / "status", mode="r", zarr_format=2)
        status = xr.Variable(ledger.attrs["_ARRAY_DIMENSIONS"], ledger[...])
        counts = (-(-status.sizes[dim] // size) for dim, size in self.blocks.items())
        unfinished = status & int(Status.NOT_COMPUTED)
        positions = product(*map(range, counts))
        return [at for at in positions if unfinished.isel(self._region(at)).values.any()]

    def put(self, position: Position, values: Mapping[str, np.ndarray]) -> None:
        """Store a block's values, for those variables that the store has."""
        region = self._region(position)
        for name in sorted(values, key=lambda name: name == "status"):
            if (self.path / name).exists():
                array = _array(self.path, name)
                dims = array.attrs["_ARRAY_DIMENSIONS"]
                array[tuple(region.get(dim, slice(None)) for dim in dims)] = values[name]
        shutil.rmtree(self._parts_of(position), ignore_errors=True)

    def put_part(self, position: Position, parts: np.ndarray) -> None:
        """Keep a part of a long cell until its block is finished."""
        part, folder = parts.item(), self._parts_of(position)
        results = {str(job): values for job, values in part.results.items() if values is not None}
        if not results:
            return
        # The folder goes when the block is stored, which another thread may do meanwhile.
        with suppress(FileNotFoundError, FileExistsError):
            folder.mkdir(parents=True, exist_ok=True)
            draft = folder / f"{part.digest}.{min(part.results)}.tmp"
            with draft.open("wb") as file:
                np.savez(file, **results)
            draft.replace(draft.with_suffix(".npz"))

    def saved_parts(self) -> dict[str, Results]:
        """The results of jobs that `put_part` kept, by their cell's digest."""
        cells: dict[str, Results] = {}
        for file in self.notes.glob("*/*.npz"):
            # A damaged part fails the archive's checksum, and is computed again.
            with suppress(BadZipFile, EOFError, OSError, ValueError), np.load(file) as archive:
                results = {int(job): values for job, values in archive.items()}
                cells.setdefault(file.name.partition(".")[0], {}).update(results)
        return cells

    def mark(self, **attrs: int) -> None:
        zarr.open_group(self.path, mode="r+", use_consolidated=False).attrs.update(attrs)
        zarr.consolidate_metadata(self.path)

    def drop_notes(self) -> None:
        shutil.rmtree(self.notes, ignore_errors=True)

    def _parts_of(self, position: Position) -> Path:
        return self.notes / "-".join(map(str, ("block", *position)))

    def _region(self, position: Position) -> dict[Hashable, slice]:
        pairs = zip(position, self.blocks.items(), strict=True)
        return {dim: slice(i * size, (i + 1) * size) for i, (dim, size) in pairs}


def attrs_at(path: Path) -> dict[str, Any]:
    """The attributes of the store at `path` if `write` made it, and otherwise none."""
    file = path / ".zattrs"
    with suppress(FileNotFoundError, NotADirectoryError, ValueError):
        if LEDGER_ATTRS.issubset(attrs := json.loads(file.read_bytes())):
            return dict(attrs)
    return {}


def _array(path: Path, name: str) -> Any:
    # Integers have no fill value, so a chunk of zeros must be stored like any other.
    array: Any = zarr.open_array(path / name, mode="r+", zarr_format=2)
    config: Any = {"write_empty_chunks": True}
    return zarr.Array(zarr.AsyncArray(array.metadata, array.store_path, config))
