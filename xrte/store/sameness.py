"""Whether a store was begun for the same call as a result, perhaps by another revision."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from xrte.core.spec.revision import IMPLIED, changed_defaults, revision_of
from xrte.store.zarr_store import LEDGER_ATTRS

MIXED = "xrte_mixed"
"""The attribute of a store of 0.1.0 whose gaps 0.2.0 has filled, which is of no one revision."""

_NOT_OPTIONS = {*LEDGER_ATTRS, MIXED, "Conventions", "xrte_version", "xrte_format", "xrte_revision"}
_NOT_OPTIONS |= {"time_axis", "time_step", "time_span", "input_notes"}  # These only describe.


def same_revision(stored: Mapping[str, Any], ours: Mapping[str, Any]) -> bool:
    return revision_of(stored) == revision_of(ours) and stored.get(MIXED) == ours.get(MIXED)


def difference(stored: xr.Dataset, ours: xr.Dataset, lengths: tuple[int, int]) -> str | None:
    """The first option, variable or label, in words, that the stored call does not share with ours.

    The series have `lengths`. Their values are not compared here.

    Another revision may have had other defaults, fewer variables and other descriptions. None of
    those tell two calls apart, and no number of that revision is kept.
    """
    is_revised = not same_revision(stored.attrs, ours.attrs)
    changed = changed_defaults(revision_of(stored.attrs), *lengths) if is_revised else {}
    names = stored.attrs.keys() | ours.attrs.keys()
    if is_revised:
        names = (stored.attrs.keys() & ours.attrs.keys()) | IMPLIED.keys()
        # "auto" may have come to another number. Revision 1 did not record that it was asked for.
        if ours.attrs.get("theiler_is_auto") and (
            stored.attrs.get("theiler_is_auto") or not lengths[0]
        ):
            names.discard("theiler")
    for name in sorted(names - _NOT_OPTIONS):
        then, now = (side.attrs.get(name, IMPLIED.get(name)) for side in (stored, ours))
        is_default = name in changed and then == changed[name][0] and now in changed[name][1:]
        # By their text, in which NaN equals NaN.
        if then != now and repr(then) != repr(now) and not is_default:
            return f"{name}={then!r}, not {now!r}"

    theirs, wanted = set(stored.data_vars), set(ours.data_vars)
    if theirs - wanted or (wanted - theirs and not is_revised):
        return f"the variables {sorted(map(str, theirs))}"
    if any(stored[name].sizes != ours[name].sizes for name in theirs):
        return f"the shape {dict(stored.sizes)}"
    for name, label in ours.coords.items():
        if is_revised and (name not in stored.coords or ours.attrs.get(name) == "auto"):
            continue
        if name not in stored.coords or not stored[name].variable.equals(label.variable):
            return f"other {name!r} labels"
    return None
