"""What callers pass as a series."""

import difflib
from collections.abc import Callable, Hashable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from xrte.inputs.places import with_fixed_places
from xrte.inputs.valid_range import masked_if_from_file
from xrte.time.dimension import shared_time
from xrte.time.stamps import Data, with_stamps

Series: TypeAlias = xr.DataArray | pd.Series | ArrayLike

PREPARED = "xrte_prepared"
"""The key of the encoding that `as_prepared` sets."""


def lookup(data: xr.Dataset | xr.DataArray, role: str, name: str) -> xr.DataArray:
    """The variable called `name`, or the only one that differs from it in case or spaces alone."""
    known = list(map(str, data.variables if isinstance(data, xr.Dataset) else data.coords))
    loose = [other for other in known if other.strip().casefold() == name.strip().casefold()]
    if name in known or len(loose) == 1:
        return data[name if name in known else loose[0]]
    close = loose or difflib.get_close_matches(name, known)
    hint = f"Did you mean {close[0]!r}?" if close else f"Choose from {known[:30]}."
    raise ValueError(f"{role}={name!r} is not a variable here. {hint}")


def as_series(
    given: Mapping[str, Any], dim: Hashable | None, taken: Sequence[Hashable] = ()
) -> tuple[dict[str, xr.DataArray], Any]:
    """Each role's series as a DataArray, and their time dimension, which is not in `taken`."""
    for role, value in given.items():
        if isinstance(value, str):
            raise ValueError(
                f"{role}={value!r} is a name, but there is no Dataset to look it up in. "
                f"Pass ds[{value!r}], or call the method on ds.rte."
            )
    labelled = {role: value for role, value in given.items() if isinstance(value, xr.DataArray)}
    if dim is None and labelled:
        labelled, dim = shared_time(labelled, taken)
    dim = "time" if dim is None else dim
    series = {role: labelled.get(role) for role in given}
    complete = {
        role: _wrap(role, given[role], dim) if s is None else s for role, s in series.items()
    }
    for role, values in complete.items():
        if dim not in values.dims:
            raise ValueError(
                f"The {role} has no dimension {dim!r}, only {values.dims}. "
                "Pass its time dimension as dim=, or rename it."
            )
    return {r: with_fixed_places(with_stamps(v, dim), dim) for r, v in complete.items()}, dim


def as_numbers(role: str, values: xr.DataArray, symbols: bool = False) -> xr.DataArray:
    """`values` as valid real numbers. With `symbols`, text is given a number for each word."""
    if values.dtype.kind in "biuf":
        plain = values if isinstance(values.dtype, np.dtype) else values.astype(float)
        return masked_if_from_file(plain)
    if symbols and values.dtype.kind in "OUST":
        return xr.apply_ufunc(_number_words, values, dask="parallelized", output_dtypes=[float])
    raise ValueError(
        f"The {describe(role, values)} holds {values.dtype} values, not real numbers. "
        'Convert it with .astype(float), or pass estimator="discrete" if they are symbols.'
    )


def describe(role: str, values: xr.DataArray) -> str:
    return role if values.name is None else f"{role} {values.name!r}"


def _number_words(words: np.ndarray) -> np.ndarray:
    # A hash, so that every chunk agrees on the numbers. 52 bits of it fit in a float64.
    codes = pd.util.hash_array(words.astype(str).astype(object).ravel()) >> np.uint64(12)
    return np.where(pd.isna(words), np.nan, codes.reshape(words.shape))


def _wrap(role: str, value: Any, dim: Hashable) -> xr.DataArray:
    if isinstance(value, pd.Series):
        numeric = pd.api.types.is_numeric_dtype(value) and value.dtype.kind not in "bc"
        data = value.to_numpy(float, na_value=np.nan) if numeric else value.to_numpy()
        return xr.DataArray(data, {dim: value.index.rename(dim)}, [dim], value.name)
    if isinstance(value, xr.Dataset | pd.DataFrame) or np.ndim(value) != 1:
        raise ValueError(
            f"The {role} must be a DataArray, a pandas Series or a 1-D array, but is a "
            f"{type(value).__name__}. Pick one variable, or name its dimensions with xr.DataArray."
        )
    return xr.DataArray(value, dims=[dim])


def as_list(series: Any) -> list[Any]:
    """None, one series or a list of them, as a list. A list of plain numbers is one series."""
    if series is None:
        return []
    is_many = isinstance(series, list | tuple) and not any(isinstance(s, Real) for s in series)
    return list(series) if is_many else [series]


def condition_roles(conditions: Sequence[Any]) -> dict[str, Any]:
    """The conditions under the names by which errors refer to them."""
    if len(conditions) == 1:
        return {"condition": conditions[0]}
    return {f"condition {number}": values for number, values in enumerate(conditions, 1)}


def series_names(data: xr.Dataset, dim: Hashable) -> list[Hashable]:
    """The variables that are numbers along `dim`, other than the bounds of a coordinate."""
    bounds = {(v.attrs | v.encoding).get("bounds") for v in data.variables.values()}
    series = (
        name for name, v in data.data_vars.items() if dim in v.dims and v.dtype.kind in "biuf"
    )
    return [name for name in series if name not in bounds]


def each_series(data: Data, dim: Hashable, change: Callable[[xr.DataArray], xr.DataArray]) -> Data:
    """`change` applied to a DataArray, or to each series of a Dataset."""
    if isinstance(data, xr.DataArray):
        return from_same_file(change(as_numbers("data", data)), data)
    return data.assign({n: each_series(data[n], dim, change) for n in series_names(data, dim)})


def as_prepared(data: Data) -> Data:
    """`data`, noted as computed by xrte, whose releases may round it differently.

    Its labels bear the note too, and keep it through arithmetic.
    """
    data = data.copy(deep=False)
    for each in data, *data.coords.variables.values():
        each.encoding = each.encoding | {PREPARED: True}
    return data


def from_same_file(result: xr.DataArray, origin: xr.DataArray) -> xr.DataArray:
    """`result`, marked as coming from the file of `origin`, which tells if rows may be paired."""
    if "source" in origin.encoding:
        result = result.copy(deep=False)
        result.encoding = {"source": origin.encoding["source"]}
    return result


def from_pandas(data: Any) -> Any:
    """A pandas Series, DataFrame or 1-D array as its xarray twin along ``time``. Others pass."""
    if isinstance(data, pd.DataFrame):
        return xr.Dataset({name: _wrap("data", data[name], "time") for name in data.columns})
    return data if isinstance(data, xr.DataArray | xr.Dataset) else _wrap("data", data, "time")
