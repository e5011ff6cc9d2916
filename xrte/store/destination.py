"""What `write` does about whatever is at its path: resume it, refuse, or replace it.

Nothing is replaced by less than a finished store. Until then the successor grows in a hidden
folder beside the path, where a later call finds it.
"""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from xrte.core.spec.revision import revision_of
from xrte.io.gridded import is_zarr
from xrte.labelled.metadata import FORMAT
from xrte.labelled.provenance import fingerprint, series_lengths
from xrte.messages.warning import warn
from xrte.store.filling import block_sizes, fill
from xrte.store.sameness import MIXED, difference, same_revision
from xrte.store.sources import check_not_input, check_not_namesake, sources_of
from xrte.store.template import as_stored, estimates, open_store, storable
from xrte.store.zarr_store import Store, attrs_at

_FIX = "Choose another path, or pass overwrite=True to discard it."


@dataclass(frozen=True)
class _Call:
    """The result that is to be stored, and what a store is recognised by."""

    result: xr.Dataset
    template: xr.Dataset
    fingerprint: str

    def begin(self, path: Path, blocks: dict[str, int] | None = None) -> Store:
        blocks = block_sizes(estimates(self.result)) if blocks is None else blocks
        return Store.create(path, self.result, blocks, self.fingerprint)

    def difference(self, path: Path) -> str | None:
        stored = open_store(path, self.result)
        return difference(stored, self.template, self.fingerprint, series_lengths(self.result))

    def can_continue(self, path: Path) -> bool:
        attrs = attrs_at(path)
        return bool(attrs) and same_revision(attrs, self.result.attrs) and not self.difference(path)


def store_at(path: Path, result: xr.Dataset, overwrite: bool, progress: bool | None) -> xr.Dataset:
    """See to it that `path` holds the finished store of `result`, and open that."""
    successor, aside = (path.with_name(f".{path.name}.xrte-{end}") for end in ("new", "old"))
    check_not_input([path, successor, aside], sources_of(result))
    if overwrite:
        check_not_namesake(path, result)
    is_free = not path.exists() or (path.is_dir() and not any(path.iterdir()))
    if not is_free and path.is_dir() and not is_zarr(path):
        raise FileExistsError(f"{path} is a folder that is not a Zarr store. Choose another path.")
    is_promised = not is_free and _stamp(path) == _promise(successor)
    if not (is_free or overwrite or is_promised):
        _check_ours(path)
    result = storable(result)
    call, old = _Call(result, as_stored(result), fingerprint(result)), None

    if not overwrite and (is_free or is_promised) and call.can_continue(successor):
        store = Store.open(successor)
    elif is_free:
        store = call.begin(path)
    elif overwrite:
        _remove(successor)
        store = call.begin(successor)
        _promise_file(store).parent.mkdir()
        _promise_file(store).write_text(_stamp(path))
    else:
        _check_same(path, call)
        if same_revision(attrs_at(path), result.attrs):
            store = Store.open(path)
        else:
            store, old = _revised(path, successor, call)

    fill(store, estimates(result), progress, old)
    # A finished store may be read-only, and a copy of an unfinished one is unfinished too.
    if not attrs_at(store.path)["xrte_complete"] and not store.missing():
        store.mark(xrte_complete=1)
    if store.path != path:
        _swap(path, successor, aside)
    Store(path, store.blocks).drop_notes()
    return open_store(path, result)


def _check_ours(path: Path) -> None:
    if not (attrs := attrs_at(path)):
        raise FileExistsError(f"{path} exists, and was not made by write. {_FIX}")
    if attrs["xrte_format"] > FORMAT:
        raise ValueError(f"{path} was written by a newer xrte. Upgrade xrte to continue it.")


def _check_same(path: Path, call: _Call) -> None:
    _check_ours(path)
    if found := call.difference(path):
        if attrs_at(path)["xrte_complete"]:
            raise FileExistsError(f"{path} holds a finished result with {found}. {_FIX}")
        raise ValueError(f"{path} holds an unfinished run with {found}. {_FIX}")


def _revised(path: Path, successor: Path, call: _Call) -> tuple[Store, Store | None]:
    """The successor of another revision's store, and that store if new blocks fit its gaps."""
    old, revision = Store.open(path), revision_of(call.result.attrs)
    warn(
        f"{path} holds numbers from revision {revision_of(attrs_at(path))} of xrte's numerics, and "
        f"this is revision {revision}. The missing blocks are computed first, and then the old "
        "ones again. To keep the old numbers, stop the run and copy the store."
    )
    variables = estimates(call.result).data_vars.values()
    fits = all(old.blocks.keys() <= set(values.dims) for values in variables)
    if call.can_continue(successor):
        store = Store.open(successor)
    else:
        _remove(successor)
        store = call.begin(successor, old.blocks if fits else None)
    if list(store.blocks.items()) != list(old.blocks.items()) or not old.missing():
        return store, None
    old.mark(**{MIXED: revision})
    return store, old


def _stamp(path: Path) -> str:
    """Something that changes if `path` is replaced."""
    return str(path.stat().st_mtime_ns)


def _promise_file(store: Store) -> Path:
    return store.notes / "replaces"


def _promise(successor: Path) -> str | None:
    """The stamp of what an earlier call was told to overwrite with `successor`."""
    with suppress(OSError):
        return _promise_file(Store(successor, {})).read_text()
    return None


def _swap(path: Path, successor: Path, aside: Path) -> None:
    """Put `successor` at `path`. No system call does that at once for folders."""
    try:
        if path.exists():
            _remove(aside)
            path.rename(aside)
        successor.rename(path)
    finally:
        if not path.exists() and aside.exists():
            aside.rename(path)
    _remove(aside)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        (path / ".zattrs").unlink(missing_ok=True)  # First, so that no remnant passes for a store
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
