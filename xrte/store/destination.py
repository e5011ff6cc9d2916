"""What `write` does about whatever is at its path: resume it, refuse, or replace it.

Nothing is replaced by less than a finished store. Until then the successor grows in a hidden
folder beside the path, where a later call finds it.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count
from pathlib import Path

import xarray as xr

from xrte.core.spec.revision import PREPARED_SINCE, revision_of
from xrte.io.gridded import is_zarr
from xrte.labelled import provenance
from xrte.labelled.metadata import FORMAT
from xrte.messages.warning import warn
from xrte.store.filling import block_sizes, fill, reproduces
from xrte.store.sameness import difference, same_revision
from xrte.store.sources import check_not_input, check_not_namesake, sources_of
from xrte.store.template import as_stored, estimates, open_store, storable
from xrte.store.zarr_store import Store, remove

_FIX = "Choose another path, or pass overwrite=True to discard it."


@dataclass(frozen=True)
class _Call:
    """The result that is to be stored, and what a store is recognised by."""

    result: xr.Dataset
    fingerprint: str
    progress: bool | None

    @cached_property
    def template(self) -> xr.Dataset:
        return as_stored(self.result)

    def begin(self, path: Path) -> Store:
        blocks = block_sizes(estimates(self.result))
        return Store.create(path, self.result, blocks, self.fingerprint)

    def difference(self, store: Store) -> str | None:
        """How the options, variables or labels of `store` differ, if they do."""
        stored = open_store(store.path, self.result)
        return difference(stored, self.template, provenance.series_lengths(self.result))

    def has_input_of(self, store: Store) -> bool:
        return bool(store.attrs["xrte_input"] == self.fingerprint)

    def can_continue(self, store: Store) -> bool:
        is_current = bool(store.attrs) and same_revision(store.attrs, self.result.attrs)
        return is_current and self.has_input_of(store) and not self.difference(store)


def store_at(path: Path, result: xr.Dataset, overwrite: bool, progress: bool | None) -> xr.Dataset:
    """See to it that `path` holds the finished store of `result`, and open that."""
    successor, aside = (path.with_name(f".{path.name}.xrte-{end}") for end in ("new", "old"))
    check_not_input([path, successor, aside], sources_of(result))
    is_free = not path.exists() or (path.is_dir() and not any(path.iterdir()))
    if not is_free and path.is_dir() and not is_zarr(path):
        raise FileExistsError(f"{path} is a folder that is not a Zarr store. Choose another path.")
    old, begun = Store.open(path), Store.open(successor)
    is_promised = not is_free and _stamp(path) == _promise(begun)
    if overwrite:
        check_not_namesake(path, result)
    elif not (is_free or is_promised):
        _check_ours(old)
    result = storable(result)
    call = _Call(result, provenance.fingerprint(result), progress)

    kept = None
    if not overwrite and (is_free or is_promised) and call.can_continue(begun):
        store = begun.claimed(estimates(result))
    elif is_free:
        old.check_unchanged()
        store = call.begin(path)
    elif overwrite:
        remove(successor)
        store = call.begin(successor)
        _promise_file(store).write_text(_stamp(path))
    elif not old.attrs or same_revision(old.attrs, result.attrs):
        store = _continued(old, call)
    else:
        kept = _take_up(old, call)
        if call.can_continue(begun):
            store = begun.claimed(estimates(result))
        else:
            remove(successor)
            store = call.begin(successor)

    if store.claim:
        fill(store, estimates(result), progress)
        if not store.missing():  # A copy of an unfinished store is unfinished too.
            store.mark(xrte_complete=1)
    if store.path != path:
        store.check_unchanged()
        if path.exists() and not overwrite:
            old.check_unchanged()
        _swap(path, successor, kept or aside)
        remove(aside)
        store = store.moved_to(path)
    opened = open_store(path, result)
    store.check_unchanged()
    store.drop_notes()
    return opened


def _check_ours(store: Store) -> None:
    if not store.attrs:
        raise FileExistsError(f"{store.path} exists, and was not made by write. {_FIX}")
    if store.attrs["xrte_format"] > FORMAT:
        raise ValueError(f"{store.path} was written by a newer xrte. Upgrade xrte to continue it.")


def _refusal(store: Store, found: str) -> Exception:
    if store.attrs["xrte_complete"]:
        return FileExistsError(f"{store.path} holds a finished result with {found}. {_FIX}")
    return ValueError(f"{store.path} holds an unfinished run with {found}. {_FIX}")


def _continued(store: Store, call: _Call) -> Store:
    """A store of this revision, if the blocks that it has are those of `call`."""
    _check_ours(store)
    if found := call.difference(store):
        raise _refusal(store, found)
    if is_new := not call.has_input_of(store):
        # Two graphs can differ and yet compute the same. Only the numbers can tell.
        may_agree = all(map(provenance.is_of_graph, [store.attrs["xrte_input"], call.fingerprint]))
        if not (may_agree and reproduces(store, estimates(call.result), call.progress)):
            raise _refusal(store, "other input values")
    if store.attrs["xrte_complete"] and not store.missing():
        return store  # Unclaimed, since it may be read-only
    store = store.claimed(estimates(call.result), alone=is_new)
    if is_new:
        store.mark(xrte_input=call.fingerprint)
    return store


def _take_up(old: Store, call: _Call) -> Path | None:
    """Announce that another revision's store is computed anew, or refuse it as another call's.

    If there is no telling whether it had the same input, this gives the path to keep it at.
    """
    _check_ours(old)
    then, now = revision_of(old.attrs), revision_of(call.result.attrs)
    if found := call.difference(old):
        raise _refusal(old, found)
    kept, fate = None, "replaces it once it is finished. To keep the old numbers, copy it first"
    if not call.has_input_of(old):
        may_round_otherwise = then < PREPARED_SINCE and provenance.was_prepared(call.result)
        if provenance.knows_inputs(call.result) and not may_round_otherwise:
            raise _refusal(old, "other input values")
        ends = chain([""], (f"-{number}" for number in count(2)))
        names = (old.path.with_stem(f"{old.path.stem}.revision-{then}{end}") for end in ends)
        kept = next(name for name in names if not name.exists())
        fate = (
            "then takes its place. The old store has the same options and labels, but its checksum "
            f"cannot show that it had the same input, so it will be kept as {kept.name}"
        )
    warn(
        f"{old.path} holds numbers from revision {then} of xrte's numerics, and this is revision "
        f"{now}. No old block is used: every block is computed into a new store, which {fate}."
    )
    return kept


def _stamp(path: Path) -> str:
    """Something that changes if `path` is replaced."""
    return str(path.stat().st_mtime_ns)


def _promise_file(store: Store) -> Path:
    return store.notes / "replaces"


def _promise(successor: Store) -> str | None:
    """The stamp of what an earlier call was told to overwrite with `successor`."""
    with suppress(OSError):
        return _promise_file(successor).read_text()
    return None


def _swap(path: Path, successor: Path, aside: Path) -> None:
    """Put `successor` at `path`, and what was there at `aside`. No system call does both."""
    try:
        if path.exists():
            remove(aside)
            path.rename(aside)
        successor.rename(path)
    finally:
        if not path.exists() and aside.exists():
            aside.rename(path)
