"""Checks on the arguments of the simulated processes and the closed forms."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xrte.core import checks
from xrte.core.types import Floats


def positive(name: str, value: Any, least: float = 0) -> float:
    """A finite number above zero, and of at least `least`."""
    if checks.real(name, value) <= 0:
        raise ValueError(f"{name} must be above 0, but is {value!r}.")
    return checks.real(name, value, least)


def axis(
    name: str, value: Any, check: Callable[..., float] = checks.real, least: float = -math.inf
) -> xr.DataArray:
    """One checked value as a scalar coordinate, or a list as a dimension, called `name`."""
    values = checks.labels(name, value, check, least)
    return xr.DataArray(values, dims=(name,) if values.ndim else (), coords={name: values})


def finite_array(name: str, value: ArrayLike) -> Floats:
    """A float64 copy of an array of finite numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is ragged. Give all of its rows the same length.") from None
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite numbers only, but is {value!r}.")
    return array.astype(np.float64)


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
        return np.eye(1 if d is None else checks.whole("d", d, 1))
    factor = cholesky(name, matrix)
    if d is not None and checks.whole("d", d, 1) != len(factor):
        raise ValueError(f"d={d}, but {name} is {len(factor)} × {len(factor)}. Leave d out.")
    return factor
