"""A vector-valued series of which each cell takes other features, without a copy for each cell."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

# A type of their own tells picks from the series among a plan's inputs, in any block of them.
_PICKS = np.dtype([("feature", np.int16)])


@dataclass(frozen=True)
class Picked:
    """Stands for a series wherever `Cells.of` takes one."""

    series: xr.DataArray
    features: xr.Variable
    """Positions along the feature dimension, which vary over dimensions of the other series."""


def split_picks(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, xr.Variable]]:
    """The whole series of every role, and the picks of those that have them."""
    picked = {role: value for role, value in given.items() if isinstance(value, Picked)}
    series = {**given, **{role: value.series for role, value in picked.items()}}
    return series, {role: value.features.astype(_PICKS) for role, value in picked.items()}


def is_picks(array: Any) -> bool:
    """Whether an input holds the picks of the series that comes before it."""
    return bool(array.dtype == _PICKS)


def cell_at(arrays: list[np.ndarray], position: tuple[int, ...]) -> list[np.ndarray]:
    """One cell's inputs from `Cells.arrays`: each series as (feature, member, time)."""
    inputs: list[np.ndarray] = []
    for array in arrays:
        # An axis of length 1 is shared by all the cells.
        value = array[tuple(map(operator.mod, position, array.shape))]
        if is_picks(array):
            inputs[-1] = inputs[-1][value.astype(int)]
            continue
        inputs.append(value.reshape(len(value), -1, value.shape[-1]) if value.ndim else value)
    return inputs
