"""Checks on the arguments of the simulated processes and the closed forms."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xrte.core.types import Floats


def integer(name: str, value: Any, minimum: int) -> int:
    """A whole number from `minimum` up, small enough to be a NetCDF attribute."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name}={value!r} is not valid. Pass an integer of at least {minimum}.")
    if int(value) >= 2**63:
        raise ValueError(f"{name}={value!r} is too large. Pass an integer below 2**63.")
    return int(value)


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name}={value!r} is not valid. Pass one finite number.")
    if not low <= float(value) <= high:
        allowed = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise ValueError(f"{name}={value!r} is out of range. Pass a number {allowed}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    if real(name, value) <= 0:
        raise ValueError(f"{name}={value!r} is not positive. Pass a number above 0.")
    return float(value)


def finite_array(name: str, value: ArrayLike) -> Floats:
    """A float64 copy of an array of finite numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is ragged. Give all of its rows the same length.") from None
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError(f"{name}={value!r} is not valid. Pass finite numbers only.")
    return array.astype(np.float64)


def axis(name: str, value: ArrayLike, low: float = -math.inf) -> xr.DataArray:
    """A number as a scalar coordinate, or a list as a dimension, called `name`."""
    values = finite_array(name, value)
    if values.ndim > 1 or values.size == 0:
        raise ValueError(f"{name} has shape {values.shape}. Pass a number or a flat list of them.")
    if np.unique(values).size < values.size:
        raise ValueError(f"{name}={value!r} repeats a value. Give each value once.")
    real(name, float(values.min()), low)
    dims = (name,) if values.ndim else ()
    return xr.DataArray(values, dims=dims, coords={name: values})


def cholesky(name: str, value: ArrayLike) -> Floats:
    """The lower Cholesky factor of a symmetric, positive definite matrix."""
    matrix = finite_array(name, value)
    if matrix.ndim != 2 or matrix.size == 0 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} has shape {matrix.shape}. Pass a square matrix.")
    # Judged in each variable's own units, so that one large variance cannot hide a slip.
    spread = np.sqrt(np.abs(np.diag(matrix)))
    if (np.abs(matrix - matrix.T) > 1e-10 * np.outer(spread, spread)).any():
        raise ValueError(f"{name} is not symmetric. Pass a matrix that equals its transpose.")
    try:
        factor = np.linalg.cholesky(matrix).astype(np.float64)
    except np.linalg.LinAlgError:
        factor = np.zeros_like(matrix)
    # Rounding lets some singular matrices through, with a pivot near the root of the precision.
    if (np.diag(factor) <= 1e-7 * spread).any():
        raise ValueError(
            f"{name} is not positive definite, so there is no density. "
            "Pass a matrix whose eigenvalues are all above 0."
        )
    return factor


def shape_factor(d: int | None, name: str, matrix: ArrayLike | None) -> Floats:
    """The Cholesky factor of `matrix`, or without one the identity in `d` dimensions."""
    if matrix is None:
        return np.eye(1 if d is None else integer("d", d, 1))
    factor = cholesky(name, matrix)
    if d is not None and integer("d", d, 1) != len(factor):
        raise ValueError(f"d={d}, but {name} is {len(factor)} × {len(factor)}. Leave d out.")
    return factor
