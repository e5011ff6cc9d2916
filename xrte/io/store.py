"""A Zarr store that is filled block by block, and knows which blocks it has.

The ``status`` variable is the ledger. It starts as NOT_COMPUTED everywhere, and a block's status
is the last thing written for it. Zarr replaces a chunk atomically, so a kill at any moment leaves
each block either finished or plainly not.
"""

import json
import shutil
import tempfile
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from xrte.core.spec.status import Status
from xrte.io.gridded import is_zarr
from xrte.labelled.metadata import FORMAT

_LEDGER_ATTRS = {"xrte_complete", "xrte_input", "xrte_blocks"}
_FIX = "Choose another path, or pass overwrite=True to discard it."


@dataclass(frozen=True)
class Store:
    path: Path
    blocks: dict[str, int]
    """The size of a block along each dimension that is cut into blocks."""

    @classmethod
    def create(
        cls, path: Path, result: xr.Dataset, blocks: Mapping[str, int], fingerprint: str
    ) -> "Store":
        """An empty store for `result`, which takes the place of whatever is at `path`."""
        template = result.drop_encoding().chunk(dict.fromkeys(result.dims, -1) | dict(blocks))
        template = template.assign_coords(
            result.coords.to_dataset().drop_encoding().compute().coords
        )
        template.attrs = result.attrs | {
            "xrte_format": FORMAT,
            "xrte_complete": 0,
            "xrte_input": fingerprint,
            "xrte_blocks": json.dumps(blocks),
        }
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
            draft = Path(folder, "new")
            # Zarr format 2, for which consolidated metadata is standard and readers are many.
            template.to_zarr(draft, compute=False, zarr_format=2, consolidated=True)
            _array(draft, "status")[...] = int(Status.NOT_COMPUTED)
            if path.exists():
                path.rename(Path(folder, "old"))
            shutil.move(draft, path)
        return cls(path, dict(blocks))

    @classmethod
    def resume(cls, path: Path, result: xr.Dataset, fingerprint: str) -> "Store":
        """The store at `path`, if it was begun for this very result."""
        stored = xr.open_zarr(path, consolidated=False)
        if stored.attrs["xrte_format"] > FORMAT:
            raise ValueError(f"{path} was written by a newer xrte. Upgrade xrte to continue it.")
        if difference := _difference(stored, result, fingerprint):
            if stored.attrs["xrte_complete"]:
                raise FileExistsError(f"{path} holds a finished result with {difference}. {_FIX}")
            raise ValueError(f"{path} holds an unfinished run with {difference}. {_FIX}")
        return cls(path, json.loads(stored.attrs["xrte_blocks"]))

    def missing(self) -> list[tuple[int, ...]]:
        """The positions, in the grid of blocks, of those that are not finished."""
        status = xr.open_zarr(self.path, consolidated=False, chunks=None)["status"].variable.load()
        counts = (-(-status.sizes[dim] // size) for dim, size in self.blocks.items())
        unfinished = status & int(Status.NOT_COMPUTED)
        positions = product(*map(range, counts))
        return [at for at in positions if unfinished.isel(self._region(at)).values.any()]

    def put(self, position: tuple[int, ...], values: Mapping[str, np.ndarray]) -> None:
        region = self._region(position)
        for name in sorted(values, key=lambda name: name == "status"):
            array = _array(self.path, name)
            dims = array.attrs["_ARRAY_DIMENSIONS"]
            array[tuple(region.get(dim, slice(None)) for dim in dims)] = values[name]

    def close(self) -> xr.Dataset:
        """Mark the store as finished, and open it."""
        group = zarr.open_group(self.path, mode="r+", use_consolidated=False)
        group.attrs["xrte_complete"] = 1
        zarr.consolidate_metadata(self.path)
        return xr.open_zarr(self.path)

    def _region(self, position: tuple[int, ...]) -> dict[Hashable, slice]:
        pairs = zip(position, self.blocks.items(), strict=True)
        return {dim: slice(i * size, (i + 1) * size) for i, (dim, size) in pairs}


def must_create(path: Path, overwrite: bool) -> bool:
    """Whether to start a store at `path` rather than resume one. Refuses to replace unasked."""
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return True
    if path.is_dir() and not is_zarr(path):
        raise FileExistsError(f"{path} is a folder that is not a Zarr store. Choose another path.")
    if overwrite:
        return True
    if path.is_file() or not _LEDGER_ATTRS.issubset(zarr.open(path, mode="r").attrs):
        raise FileExistsError(f"{path} exists, and was not made by write. {_FIX}")
    return False


def _array(path: Path, name: str) -> Any:
    # Integers have no fill value, so a chunk of zeros must be stored like any other.
    array = zarr.open_array(path / name, mode="r+", zarr_format=2)
    return array.with_config({"write_empty_chunks": True})


def _difference(stored: xr.Dataset, result: xr.Dataset, fingerprint: str) -> str | None:
    """The first way in which the stored run is not that of `result`, in words."""
    names = (stored.attrs.keys() | result.attrs.keys()) - _LEDGER_ATTRS
    for name in sorted(names - {"xrte_version", "xrte_format", "xrte_revision"}):
        theirs, ours = stored.attrs.get(name), result.attrs.get(name)
        if not np.array_equal(theirs, ours):  # type: ignore[arg-type]
            return f"{name}={theirs!r}, not {ours!r}"
    if set(stored.data_vars) != set(result.data_vars):
        return f"the variables {sorted(map(str, stored.data_vars))}"
    if any(stored[name].sizes != values.sizes for name, values in result.data_vars.items()):
        return f"the shape {dict(stored.sizes)}"
    for name, coord in result.coords.items():
        if name not in stored.coords or not stored[name].variable.equals(coord.variable):
            return f"other {name!r} labels"
    return None if stored.attrs["xrte_input"] == fingerprint else "other input values"
