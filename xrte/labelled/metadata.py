"""The attributes of results: what each variable means, and how it was made."""

import math
from collections.abc import Mapping
from dataclasses import fields
from enum import IntFlag
from typing import TYPE_CHECKING, Any

import numpy as np

from xrte._version import __version__
from xrte.core.spec.status import Status, Violation
from xrte.labelled.revision import REVISION

if TYPE_CHECKING:
    from xrte.core.spec.options import Options

FORMAT = 1
"""The version of the stored layout of results. docs/results.md describes it."""

_IN_UNITS = {
    "rte": "Rényi transfer entropy",
    "erte": "effective Rényi transfer entropy",
    "entropy": "Rényi entropy",
    "conditional_entropy": "conditional Rényi entropy",
    "mutual_information": "Rényi mutual information",
}
_PLAIN = {
    "p_value": "p-value against the surrogates",
    "z_score": "z-score against the surrogates",
    "rea": "relative explanation added",
    "reliable": "all three reliability conditions hold",
    "violations": "reliability conditions that fail",
    "n_surrogates": "surrogates used",
    "n_samples": "complete rows used",
    "status": "why the cell is NaN or suspect",
    "alpha": "Rényi order",
    "k": "neighbour order",
    "lag": "lag in steps",
    "term": "entropy term",
}
RESERVED = _IN_UNITS.keys() | _PLAIN.keys()


def units(base: float) -> str:
    return {2: "bit", math.e: "nat", 10: "hartley"}.get(base, f"log base {base:g}")


def variable_attrs(name: str, base: float) -> dict[str, Any]:
    if name in _IN_UNITS:
        return {"long_name": _IN_UNITS[name], "units": units(base)}
    flags = {"status": _flags(Status, np.int32), "violations": _flags(Violation, np.int8)}
    ratio = {"units": "1"} if name in ("p_value", "z_score", "rea") else {}
    return {"long_name": _PLAIN[name], **ratio, **flags.get(name, {})}


def result_attrs(options: "Options", more: Mapping[str, Any]) -> dict[str, Any]:
    """Every option and the entries of `more`, in the types that both NetCDF and Zarr keep."""
    own = {field.name: getattr(options, field.name) for field in fields(options)}
    orders = own.pop("orders")
    own |= {"alpha": orders.alpha, "k": "auto" if orders.k_is_auto else orders.k}
    made_by = {"xrte_version": __version__, "xrte_format": FORMAT, "xrte_revision": REVISION}
    attrs = {**made_by, **more, **own}
    plain = {name: _plain(value) for name, value in attrs.items() if value is not None}
    return {name: value for name, value in plain.items() if value not in ("", [])}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | tuple | list):
        entries = np.ravel(value).tolist()
        if any(isinstance(entry, str) for entry in entries):
            return ", ".join(map(str, entries))
        return entries[0] if len(entries) == 1 else entries  # NetCDF has no lists of one.
    if isinstance(value, bool):
        return int(value)
    return value if isinstance(value, int | float) else "".join(str(value))


def _flags(flags: type[IntFlag], dtype: type) -> dict[str, Any]:
    return {
        "flag_masks": np.array([int(flag) for flag in flags], dtype),
        "flag_meanings": " ".join(str(flag.name).lower() for flag in flags),
    }
