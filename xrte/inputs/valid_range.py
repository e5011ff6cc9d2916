"""CF's ``valid_range``, ``valid_min`` and ``valid_max``, which xarray does not apply.

The limits of packed values are packed too (CF 2.5.1 and 8.1), and limits beyond a signed type
declare it unsigned (CF 2.2).
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xrte.messages.notes import noted
from xrte.messages.warning import warn

_LIMITS = "valid_range", "valid_min", "valid_max"
# The rest of an encoding may be a packing that has no room for NaN.
_KEPT_ENCODING = "source", "coordinates", "grid_mapping", "cell_measures"
# The limits are compared with about this many values, or with one step if that has more.
_SAMPLE = 10_000
# Satellite products flag land, coast, lakes and so on with up to about this many codes.
_MOST_CODES = 10


def masked(values: xr.DataArray, cautions: list[str], look: bool = False) -> xr.DataArray:
    """`values` with NaN outside their valid range, and without the attributes that gave it.

    Limits that do not fit the values are ignored. Only `look` samples lazy ones for that.
    """
    if values.dtype.kind not in "iuf" or values.attrs.keys().isdisjoint(_LIMITS):
        return values
    variable, invalid = _judged(values)
    if invalid is None:
        return values
    if (look or not values.chunks) and _is_stale(variable, invalid):
        note = f"the valid_range of {values.name!r} is ignored"
        cautions.append(
            f"most values of {values.name!r} lie outside its valid_range, which may be in other "
            "units, so it is ignored. Mask any invalid values with .where()."
        )
    else:
        note = f"values of {values.name!r} outside its valid_range count as missing"
        variable = variable.where(~invalid)
    result = values.copy(deep=False, data=variable.data)
    result.attrs = {key: value for key, value in values.attrs.items() if key not in _LIMITS}
    result.encoding = {k: values.encoding[k] for k in _KEPT_ENCODING if k in values.encoding}
    return noted(result, None, note)


def masked_if_from_file(values: xr.DataArray) -> xr.DataArray:
    """As `masked`, for values as xarray opened them.

    Arithmetic keeps the attributes, although they then hold for other units. It drops the encoding.
    """
    cautions: list[str] = []
    result = masked(values, cautions) if {"source", "dtype"} <= values.encoding.keys() else values
    for caution in cautions:
        warn(caution[0].upper() + caution[1:])
    return result


def _is_stale(variable: xr.Variable, invalid: xr.Variable) -> bool:
    """Whether most values are invalid, and too various to be codes."""
    head = (
        (slice(1 + _SAMPLE * variable.shape[0] // max(variable.size, 1)),) if variable.ndim else ()
    )
    values, outside = (v[head].compute(scheduler="synchronous").values for v in (variable, invalid))
    inside = np.count_nonzero(~outside & ~np.isnan(values))
    return outside.sum() > inside and len(np.unique(values[outside])) > (
        _MOST_CODES if inside else 2
    )


def _judged(values: xr.DataArray) -> tuple[xr.Variable, xr.Variable | None]:
    """The values, unsigned if the limits say so; and which are invalid, if they make sense."""
    variable, attrs, encoding = values.variable, values.attrs, values.encoding
    both = _numbers(attrs.get("valid_range"))
    given = [_numbers(attrs.get(key)) for key in ("valid_min", "valid_max")]
    given = [both[:1], both[1:]] if len(both) == 2 else given
    low, high = (float(g[0]) if len(g) else s * np.inf for g, s in zip(given, (-1, 1), strict=True))
    stored = np.dtype(encoding.get("dtype", values.dtype))
    scale = np.asarray(encoding.get("scale_factor", 1), float).item()
    offset = np.asarray(encoding.get("add_offset", 0), float).item()

    def unpacked(low: float, high: float) -> list[float]:
        return sorted([low * scale + offset, high * scale + offset])

    def between(low: float, high: float) -> xr.Variable:
        """With room for what storing the values may have rounded."""
        if stored.kind == "f":
            return (variable >= low - 2e-7 * abs(low)) & (variable <= high + 2e-7 * abs(high))
        return (variable >= low - 0.49 * abs(scale)) & (variable <= high + 0.49 * abs(scale))

    if stored.kind == "f" or any(g.dtype.kind == "f" for g in given if len(g)):
        # NCEP gives the limits of packed integers unpacked, as floats.
        limits = unpacked(low, high) if stored.kind == "f" else (low, high)
        return variable, variable.notnull() & ~between(*limits) if low < high else None
    count, least = 2.0 ** (8 * stored.itemsize), float(np.iinfo(stored).min)
    is_decoded = str(encoding.get("_Unsigned")).lower() == "true"
    if least and (is_decoded or (low >= 0 and (high < 0 or count / 2 <= high < count))):
        low, high = (limit + count if -np.inf < limit < 0 else limit for limit in (low, high))
        variable = (
            variable if is_decoded else variable + count * scale * between(*unpacked(least, -1))
        )
        least = 0
    # xarray keeps the first packing of the files that it joins. What it cannot hold is another's.
    is_own = between(*unpacked(least, least + count - 1))
    return variable, is_own & ~between(*unpacked(low, high)) if low < high else None


def _numbers(attribute: Any) -> np.ndarray:
    """The numbers in an attribute, which some files write as text."""
    if isinstance(attribute, str):
        words = attribute.replace(",", " ").split()
        attribute = pd.to_numeric(pd.Series(words), errors="coerce").dropna().to_numpy(float)
    numbers = np.atleast_1d(attribute)
    return numbers if numbers.dtype.kind in "iuf" else np.empty(0)
