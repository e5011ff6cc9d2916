"""What is significant in a result, and what a reader should doubt.

The summary and the plots both ask here, so that they never disagree.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xrte.analysis.significant import LEVEL, significant
from xrte.core import checks
from xrte.core.inference.multiple_testing import CORRECTIONS, surrogates_needed
from xrte.core.spec import variables as v
from xrte.core.spec.defaults import METRIC
from xrte.core.spec.revision import revision_of
from xrte.core.spec.status import FATAL, NOTES, OK, Status, Violation

INTERVALS = {
    v.ERTE.name: (v.ERTE_LOW.name, v.ERTE_HIGH.name),
    v.DIFFERENCE.name: (v.LOW.name, v.HIGH.name),
    "net": ("net_low", "net_high"),
}
"""The variables that hold the two ends of each estimate's interval."""

# The flags of what the link test allows for, or does not suffer from.
_OF_THE_ESTIMATE = (
    Status.TIES
    | Status.POINT_MASS
    | Status.SEASONAL_CYCLE
    | Status.TREND
    | Status.OUTLIERS
    | Status.SHORT_HISTORY
)
# The options that change what a number means, each with the value that goes without saying.
_USUAL = {
    "estimator": "knn",
    "metric": METRIC,
    "ties": "dither",
    "standardize": 1,
    "null": "local",
    **dict.fromkeys(["target_history", "source_history", "spacing"], 1),
    **dict.fromkeys(["condition_lag", "condition_history"], 1),
    **dict.fromkeys(["pool", "feature_dim", "bins"]),
    "gaps": "auto",
}


class Family(NamedTuple):
    """How some p-values were tested together."""

    level: float
    method: str
    size: int
    needed: int
    """The number of surrogates that it takes to decide, or 0 if there were enough."""


def measure_of(result: xr.Dataset) -> str | None:
    """The name of the variable that a result is about."""
    names = *v.MEASURES, v.DIFFERENCE.name, v.PARTIAL_CORRELATION.name
    return next((name for name in names if name in result), None)


def check_test(result: xr.Dataset, level: float | None, method: str) -> None:
    """Refuse a test that does not fit, without computing anything."""
    checks.fraction("level", LEVEL if level is None else level)
    checks.choice("method", method, ["auto", *CORRECTIONS, "max"])
    if "p_value" in result and result["p_value"].chunks is not None:
        with without_warning():
            significant(result, level=level, method=method)


def refuse_test(level: float | None, method: str, reason: str) -> None:
    """Refuse a `level` or a `method` where nothing is tested. The usual ones ask for nothing."""
    if level not in (None, LEVEL) or method not in ("auto", "fdr_bh"):
        raise ValueError(f"level and method do not apply, as {reason}. Leave them out.")


def with_one_net(result: xr.Dataset) -> xr.Dataset:
    """`result` without the copies of ``net`` along ``direction`` that masking or joining makes."""
    copied = [n for n in ("net", *INTERVALS["net"], "net_p_value") if n in result.data_vars]
    copied = [name for name in copied if "direction" in result[name].dims]
    return result.assign({n: result[n].variable.max("direction", keep_attrs=True) for n in copied})


def surrogates_of(result: xr.Dataset) -> int:
    """How many surrogates each p-value rests on, or 0 if that is unknown.

    Joined results keep the attributes of the first, which a smaller p-value can give away.
    """
    count = int(result.attrs.get("surrogates", 0))
    is_outdone = "p_value" in result and (result["p_value"] * (1 + count) < 1 - 1e-6).any()
    return 0 if is_outdone else count


def without_warning() -> warnings.catch_warnings:
    """A context for a test whose caller says in its own words that surrogates are too few."""
    return warnings.catch_warnings(action="ignore", category=UserWarning)


def judge(result: xr.Dataset, level: float | None, method: str) -> tuple[xr.DataArray, Family]:
    """Test all the p-values of a result in memory as one family."""
    mask = significant(result, level=level, method=method)
    level, method, p_values = float(mask.attrs["level"]), mask.attrs["method"], result["p_value"]
    if method == "search":
        needed = 0
    elif method == "max":
        fewest = math.ceil(1 / level) - 1
        needed = fewest if result.sizes[v.SURROGATE_RTE.dims[0]] < fewest else 0
    elif surrogates := surrogates_of(result):
        needed = surrogates_needed(p_values.values.ravel(), surrogates, level, method)
    else:
        needed = 0
    return mask, Family(level, method, int(p_values.count()), needed)


def judge_differences(
    result: xr.Dataset, p_values: xr.DataArray, level: float | None, method: str
) -> tuple[xr.DataArray, Family]:
    """Test differences between a result's estimates, as a family of their own.

    They have no surrogates, so Holm's rule stands in for "max", whose error rate it shares.
    """
    if method == "max" or (method == "auto" and v.SURROGATE_RTE.name in result):
        method = "holm"
    return judge(xr.Dataset({"p_value": p_values}), level, method)


def doubted(result: xr.Dataset, found: xr.DataArray | None) -> xr.DataArray:
    """Where a failed reliability condition should give a reader pause.

    That is where something was `found`. If no test decided, it is where an entropy is negative:
    the third condition alone says nothing then, as with no link it fails half the time.
    """
    if "reliable" not in result:
        return xr.DataArray(False)
    unreliable = result["reliable"] == 0
    if found is not None:
        return unreliable & found
    by_chance = result.get("violations", 0) == int(Violation.NEGATIVE_SHANNON_TRANSFER)
    return unreliable & ~xr.DataArray(by_chance)


def suspicions(attrs: Mapping[str, Any], name: str) -> Status:
    """The status flags that cast doubt on the variable `name` of a result with these attributes."""
    allowed_for = OK if v.VARIABLES.get(name, v.ERTE).by_order else _OF_THE_ESTIMATE
    if revision_of(attrs) > 1:  # The first revision allowed for neither.
        is_effective = name in INTERVALS or name in (v.P_VALUE.name, v.Z_SCORE.name)
        if is_effective and attrs.get("surrogates", 1) and attrs.get("null") in ("local", "sign"):
            allowed_for |= Status.SEASONAL_CYCLE
        if attrs.get("ties") == "dither":
            allowed_for |= Status.POINT_MASS
    return ~(FATAL | NOTES | allowed_for)


def has_flags(result: xr.Dataset, flags: Status) -> xr.DataArray:
    """The cells whose status holds any of `flags`."""
    if "status" not in result:
        return xr.DataArray(False)
    # Masking a result with .where() turns flags into floats.
    return result["status"].fillna(0).astype(int) & int(flags) != 0


def with_named_bands(result: xr.Dataset) -> xr.Dataset:
    """`result` with each band of values labelled by its quantiles, as in "10–30%"."""
    ends = v.BAND_LOW.name, v.BAND_HIGH.name
    if not set(ends) <= set(result.coords):
        return result
    names = xr.apply_ufunc(
        lambda low, high: f"{100 * low:.4g}–{100 * high:.4g}%",
        *(result[end].variable.compute() for end in ends),
        vectorize=True,
        output_dtypes=[object],
    )
    names.attrs = {"long_name": f"quantiles of the {result.attrs.get('by', 'values')}"}
    return result.drop_vars(ends).assign_coords({v.BAND.name: names})


def choices(attrs: Mapping[str, Any]) -> list[str]:
    """The options of a result that change its meaning and are not the usual ones, as passed."""
    return [
        f"{name}={np.asarray(value).tolist()}"
        if name == "bins" or not isinstance(value, str)
        else f'{name}="{value}"'
        for name, usual in _USUAL.items()
        if name in attrs and np.any((value := attrs[name]) != np.array(usual, object))
    ]


def restriction(attrs: Mapping[str, Any]) -> str:
    """The steps that ``where=`` kept: a season such as "DJF", or else the name of the mask."""
    name = str(attrs.get("where", ""))
    return name if name.isupper() or not name else f"where = {name}"
