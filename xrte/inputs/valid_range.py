"""CF's ``valid_range``, ``valid_min`` and ``valid_max``, which xarray does not apply."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_LIMITS = "valid_range", "valid_min", "valid_max"
# The rest of an encoding may be a packing that has no room for NaN.
_KEPT_ENCODING = "source", "coordinates", "grid_mapping"


def masked(values: xr.DataArray) -> xr.DataArray:
    """`values` with NaN outside their valid range, and without the attributes that gave it."""
    if values.dtype.kind not in "iuf" or values.attrs.keys().isdisjoint(_LIMITS):
        return values
    low, high = _valid_range(values)
    if not low < high:
        return values
    variable = values.variable
    result = values.copy(
        deep=False, data=variable.where((variable >= low) & (variable <= high)).data
    )
    result.attrs = {key: value for key, value in values.attrs.items() if key not in _LIMITS}
    result.encoding = {
        key: values.encoding[key] for key in _KEPT_ENCODING if key in values.encoding
    }
    return result


def masked_if_from_file(values: xr.DataArray) -> xr.DataArray:
    """As `masked`, for values as xarray opened them.

    Arithmetic keeps the attributes, although they then hold for other units. It drops the encoding.
    """
    if not {"source", "dtype"} <= values.encoding.keys():
        return values
    result = masked(values)
    if result is values or values.chunks:
        return result
    changed_in_place = 2 * result.count() < values.count()
    return values if changed_in_place else result


def _valid_range(values: xr.DataArray) -> tuple[float, float]:
    """The limits in the units of `values`, widened by what storing them may have rounded."""
    attrs, encoding = values.attrs, values.encoding
    both = _numbers(attrs.get("valid_range"))
    given = [_numbers(attrs.get(key)) for key in ("valid_min", "valid_max")]
    given = [both[:1], both[1:]] if len(both) == 2 else given
    stored = np.dtype(encoding.get("dtype", values.dtype))
    if stored.kind == "i" and str(encoding.get("_Unsigned")).lower() == "true":
        given = [g.astype(f"u{stored.itemsize}") if g.dtype.kind == "i" else g for g in given]
    low, high = (float(g[0]) if len(g) else s * np.inf for g, s in zip(given, (-1, 1), strict=True))
    scale = np.asarray(encoding.get("scale_factor", 1), float).item()
    offset = np.asarray(encoding.get("add_offset", 0), float).item()
    # CF gives the limits of packed values as they are packed. NCEP gives them unpacked, as floats.
    if low < high and (stored.kind == "f" or all(g.dtype.kind != "f" for g in given if len(g))):
        low, high = sorted([low * scale + offset, high * scale + offset])
    if stored.kind == "f":
        return low - 2e-7 * abs(low), high + 2e-7 * abs(high)
    return low - 0.49 * abs(scale), high + 0.49 * abs(scale)


def _numbers(attribute: Any) -> np.ndarray:
    """The numbers in an attribute, which some files write as text."""
    if isinstance(attribute, str):
        words = attribute.replace(",", " ").split()
        attribute = pd.to_numeric(pd.Series(words), errors="coerce").dropna().to_numpy(float)
    numbers = np.atleast_1d(attribute)
    return numbers if numbers.dtype.kind in "iuf" else np.empty(0)
