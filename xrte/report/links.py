"""One verdict on each link from both of its tests, and the kind of those that are found.

The link test finds weak and smooth links, and the estimate those that wiggle. They share the level
by Bonferroni's rule, so that the chance of a false alarm from either is at most the level.
"""

from __future__ import annotations

from enum import IntEnum
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import xarray as xr

from xrte.analysis.significant import LEVEL, significant, two_sided
from xrte.core.spec import variables as v
from xrte.core.spec.status import Status
from xrte.report import verdicts
from xrte.report.verdicts import Family

# The least that lets the default 49 surrogates count at the 5% level.
_ESTIMATE_SHARE = 0.4
# The weight of the straight part in the link test, which has to carry a straight link alone.
_STRAIGHT_SHARE = 0.6
POWER = 0.8
"""The chance with which a link counts as one that the data would show."""
TAILS = "source", "upper", "lower"


class Kind(IntEnum):
    """What stands out most in a link."""

    NONE = 0
    RAISES = 1
    LOWERS = 2
    EXTREMES = 3
    LEVELS_OFF = 4
    UPPER_TAIL = 5
    LOWER_TAIL = 6
    SPREAD = 7
    CURVED = 8

    @property
    def label(self) -> str:
        return "no link found" if self is Kind.NONE else self.name.lower().replace("_", " ")


class Verdict(NamedTuple):
    """Its arrays have the dimensions of the cells, and none for α or k."""

    cells: xr.Dataset
    """The result at the order nearest 1, with ``significant``, ``kind`` and what they rest on."""
    family: Family
    """Its `needed` are the surrogates with which the estimate would have counted."""
    tested: str
    """The variable that holds the link test's p-value."""
    estimate_counts: bool

    @property
    def found(self) -> xr.DataArray:
        return self.cells["significant"]

    @property
    def by_estimate_alone(self) -> xr.DataArray:
        """Only these links rest on the estimate, so only there does its reliability matter."""
        return xr.DataArray((self.found & ~self.cells["by_test"]).variable)

    def joint_p_value(self) -> float:
        """Of a single cell: the lowest level at which it would be significant."""
        p_value = float(self.cells[self.tested].item())
        if not self.estimate_counts:
            return p_value
        of_estimate = np.nan if self.cells["set_aside"].item() else self.cells["p_value"].item()
        return float(np.nanmin([1, p_value / (1 - _ESTIMATE_SHARE), of_estimate / _ESTIMATE_SHARE]))

    def detectable(self) -> float:
        """The partial correlation that a cell with no finding would show with `POWER`."""
        level, method, size, _ = self.family
        found = int(self.found.sum()) if method.startswith("fdr") else 0
        level *= 1 if method == "none" else (1 + found) / size
        level *= _STRAIGHT_SHARE * (1 - _ESTIMATE_SHARE * self.estimate_counts)
        errors = self.cells.get(v.PARTIAL_CORRELATION_ERROR.name, self.found * np.nan)
        if not (errors := errors.where(~self.found)).count():
            return np.nan
        normal = NormalDist()
        slope = (normal.inv_cdf(POWER) - normal.inv_cdf(level / 2)) * float(errors.median())
        return float(slope / np.hypot(1, slope))


def has_link_test(result: xr.Dataset) -> bool:
    """Whether the verdict on `result` rests on the link test."""
    return all(each.name in result for each in v.SCORES) and v.LINK.name not in result


def judge_links(result: xr.Dataset, level: float | None, method: str) -> Verdict:
    """Judge all the cells of a result in memory as one family."""
    cells, level = _nearest_shannon(result), level or LEVEL
    # That null asks for more than shared volatility, which the test of the spread would answer.
    of = "curved" if result.attrs.get("null") == "sign" else "link"
    by_estimate, needed = _by_estimate(cells, level, method)
    if method == "max" and "p_value" in cells:
        with verdicts.without_warning():
            significant(cells, method=method)  # It refuses a result that lacks surrogates.
        method = "holm"
    share = 1 if by_estimate is None else 1 - _ESTIMATE_SHARE
    with verdicts.without_warning():
        by_test = significant(cells, of=of, level=share * level, method=method)
    passes = xr.zeros_like(by_test) if by_estimate is None else by_estimate
    set_aside = xr.zeros_like(by_test) | verdicts.has_flags(cells, Status.SHORT_HISTORY)
    cells = cells.assign(
        by_test=by_test.variable,
        by_estimate=(passes & ~set_aside).variable,
        set_aside=set_aside.variable,
        significant=(by_test | (passes & ~set_aside)).variable,
    )
    tested = f"{of}_p_value"
    family = Family(level, by_test.attrs["method"], int(cells[tested].count()), needed)
    return Verdict(_with_kinds(cells, family), family, tested, by_estimate is not None)


def _nearest_shannon(result: xr.Dataset) -> xr.Dataset:
    """`result` at one order and one k. Masking or joining may have copied the scores along them."""
    orders = [dim for dim in ("alpha", "k") if dim in result.dims]
    scores = {
        each.name: result[each.name].variable.max(
            [dim for dim in orders if dim in result[each.name].dims], keep_attrs=True
        )
        for each in v.SCORES
    }
    at = {"k": 0, "alpha": int(np.abs(result.get("alpha", xr.DataArray(1)).values - 1).argmin())}
    return result.isel({dim: at[dim] for dim in orders}).assign(scores)


def _by_estimate(cells: xr.Dataset, level: float, method: str) -> tuple[xr.DataArray | None, int]:
    """What the estimate finds with its share of the level, or else the surrogates that it lacks.

    It has a share only if a single cell could pass. Otherwise the link test keeps the whole level.
    """
    if "p_value" not in cells or not (count := int(cells["p_value"].count())):
        return None, 0
    with verdicts.without_warning():
        passes = significant(cells, level=_ESTIMATE_SHARE * level, method=method)
    threshold = (
        _ESTIMATE_SHARE * level / (1 if passes.attrs["method"] in ("max", "none") else count)
    )
    floor = min(1 / (1 + verdicts.surrogates_of(cells)), float(cells["p_value"].min()))
    if floor <= threshold * (1 + 1e-9):
        return passes, 0
    return None, int(np.ceil(1 / threshold - 1e-9)) - 1


def _with_kinds(cells: xr.Dataset, family: Family) -> xr.Dataset:
    """With the sign of each part and tail that stands out in a link, or 0, and the `Kind`."""
    found = cells["significant"]
    # One link's three scores get Holm's rule. Those of many links are one family, as the links are.
    method = "holm" if found.sum() < 2 else family.method

    def passing(p_values: xr.DataArray) -> xr.DataArray:
        tests = xr.Dataset({"p_value": p_values.where(found.variable)})
        return significant(tests, level=family.level, method=method)

    z = cells[[each.name for each in v.TAIL_SCORES]].to_dataarray("_tail")
    signs = xr.where(z > 0, 1, -1) * passing(two_sided(z))
    source, upper, lower = (each.variable for each in signs)
    linear, curved, spread = (passing(cells[each.name]).variable for each in v.PART_P_VALUES)
    sign = xr.where(cells[v.PARTIAL_CORRELATION.name].variable > 0, 1, -1) * linear
    is_uneven = abs(z[1].fillna(0)) >= abs(z[2].fillna(0))
    tests = {
        Kind.NONE: ~found.variable,
        Kind.EXTREMES: source > 0,
        Kind.LEVELS_OFF: source < 0,
        Kind.SPREAD: upper * lower > 0,
        Kind.UPPER_TAIL: (upper != 0) & ((lower == 0) | is_uneven.variable),
        Kind.LOWER_TAIL: lower != 0,
        Kind.RAISES: sign > 0,
        Kind.LOWERS: sign < 0,
    }
    kind = xr.where(spread & ~curved, int(Kind.SPREAD), int(Kind.CURVED))
    for each, holds in reversed(tests.items()):
        kind = xr.where(holds, int(each), kind)
    return cells.assign(
        sign=sign,
        is_curved=curved,
        is_spread=spread,
        **{f"{tail}_sign": each for tail, each in zip(TAILS, (source, upper, lower), strict=True)},
        kind=kind.where(cells[v.LINK_P_VALUE.name].variable.notnull()),
    )
