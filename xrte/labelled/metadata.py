"""The attributes of results: what each variable means, and how it was made."""

import math
from collections.abc import Mapping
from enum import IntFlag
from typing import Any

import numpy as np

from xrte._version import __version__
from xrte.core.spec.options import Options
from xrte.core.spec.variables import Variable
from xrte.labelled.revision import REVISION

FORMAT = 1
"""The version of the stored layout of results. docs/results.md describes it."""


def units(base: float) -> str:
    return {2: "bit", math.e: "nat", 10: "hartley"}.get(base, f"log base {base:g}")


def variable_attrs(variable: Variable, base: float) -> dict[str, Any]:
    attrs: dict[str, Any] = {"long_name": variable.long_name}
    if variable.unit:
        attrs["units"] = units(base) if variable.unit == "information" else "1"
    return attrs | (_flags(variable.flags, variable.dtype) if variable.flags else {})


def result_attrs(options: Options, more: Mapping[str, Any]) -> dict[str, Any]:
    """Every option and the entries of `more`, in the types that both NetCDF and Zarr keep."""
    made_by = {"xrte_version": __version__, "xrte_format": FORMAT, "xrte_revision": REVISION}
    attrs = {**made_by, **more, **options.as_keywords()}
    attrs["theiler_is_auto"] = options.theiler_is_auto or None  # Short cells may then narrow it.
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
