"""What a plot shows: one variable of a result, and the variables that qualify it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from xrte.core.spec import variables as v
from xrte.core.spec.status import FATAL, Status
from xrte.report import links, verdicts
from xrte.report.verdicts import INTERVALS, Family

NULL_RANGE = 0.05, 0.95
"""The quantiles of the surrogates that are drawn. One test alone passes above the upper one."""

(_SURROGATE,) = v.SURROGATE_RTE.dims
_FOUND, _ALONE = "_significant", "_by_estimate_alone"  # Names that no variable to draw will have
_QUALIFIERS = v.RELIABLE, v.VIOLATIONS, v.STATUS, v.TARGET_HISTORY
_OF_THE_TEST = v.P_VALUE, v.ERTE, v.RTE, v.Z_SCORE, v.SURROGATE_RTE, v.LINEAR_ERTE, v.LINK

_ERROR, _CONFIDENCE = v.PARTIAL_CORRELATION_ERROR.name, 0.95
KIND = "kind"
"""What can be drawn besides a result's variables: each link's `links.Kind`."""
_OF_KINDS = {"long_name": "what stands out most in the link"}
_OF_SCORES = {KIND, *(each.name for each in v.SCORES)}

Span = tuple[xr.DataArray, xr.DataArray]


@dataclass(frozen=True)
class Subject:
    """A variable to draw. It stays lazy until `computed`, so that a misfit is refused for free."""

    data: xr.Dataset
    name: str
    level: float | None
    method: str
    is_tested: bool
    family: Family | None = None
    """How it was tested, once it has been."""
    evidence: str | None = None
    """What the verdict on each link rests on. With none, each estimate is tested on its own."""

    @classmethod
    def of(
        cls, result: xr.Dataset, variable: str | None, level: float | None, method: str
    ) -> Subject:
        name = variable or verdicts.measure_of(result)
        is_scored = links.has_link_test(result)
        if name == KIND and is_scored:  # It is filled in with the verdict.
            result = result.assign({KIND: result[v.LINK_P_VALUE.name].assign_attrs(_OF_KINDS)})
        if name not in result.data_vars:
            raise ValueError(
                f"The result has no {name or 'estimate'!r} to draw. "
                f"Pass variable= and one of {list(result.data_vars)}."
            )
        assert name is not None
        if not result[name].size:
            raise ValueError(f"The result is empty: its sizes are {dict(result[name].sizes)}.")
        verdicts.check_test(result, level, method)
        wanted = {name, *(each.name for each in _QUALIFIERS)}
        if name in INTERVALS:
            wanted |= {*INTERVALS[name], v.MAY_BE_BIASED.name}
        if name == v.RESPONSE.name:
            wanted |= {v.RESPONSE_LOW.name, v.RESPONSE_HIGH.name, v.SOURCE_VALUE.name}
        elif name == "net":
            wanted |= {"net_p_value", v.SURROGATE_RTE.name}
        elif name in _OF_SCORES or (name in v.VARIABLES and v.VARIABLES[name].tested):
            wanted |= {each.name for each in (*_OF_THE_TEST, v.ADJACENT)} | _OF_SCORES
        data = verdicts.with_one_net(result[[each for each in result if each in wanted]])
        data = verdicts.with_named_bands(data)
        single = [dim for dim, size in data.sizes.items() if size == 1 and dim != _SURROGATE]
        is_tested = "p_value" in data or "net_p_value" in data or links.has_link_test(data)
        return cls(data.squeeze(single), name, level, method, is_tested)

    @property
    def values(self) -> xr.DataArray:
        return self.data[self.name]

    def other_dims(self, *used: Hashable | None) -> list[Hashable]:
        return [dim for dim in self.values.dims if dim not in used]

    def computed(self) -> Subject:
        """In memory, with all its p-values tested as one family."""
        data, family, evidence = self.data.compute(), None, None
        if self.is_tested:
            test = self.level, self.method
            if links.has_link_test(data):
                verdict = links.judge_links(data, *test)
                data, found, evidence = _as_judged(data, self.name, verdict)
                family = verdict.family._replace(needed=0)
            elif self.name == "net":
                found, family = verdicts.judge_differences(data, data["net_p_value"], *test)
            else:
                found, family = verdicts.judge(data, *test)
            data = data.assign({_FOUND: found.variable})
        values = data[self.name].astype(float, keep_attrs=True)
        data = data.assign({self.name: values.where(np.isfinite(values)).variable})
        return replace(self, data=data, family=family, evidence=evidence)

    def by_order(self) -> Subject:
        """With each order tested against its own surrogates, for a plot along the orders."""
        data = self.data.drop_vars(_OF_SCORES - {self.name}, errors="ignore")
        return replace(self, data=data, is_tested="p_value" in data or "net_p_value" in data)

    def untested(self, reason: str) -> Subject:
        """With no test, after refusing a `level` or a `method` that would change nothing."""
        verdicts.refuse_test(self.level, self.method, reason)
        return replace(self, is_tested=False)

    def isel(self, position: Mapping[Any, int | np.ndarray]) -> Subject:
        return replace(self, data=self.data.isel(position))

    def significant(self) -> xr.DataArray:
        return self._at_values(self.data.get(_FOUND, xr.DataArray(False)))

    def lacks_test(self) -> xr.DataArray:
        """Where an estimate has no p-value, although others were tested."""
        name = "net_p_value" if self.name == "net" else "p_value"
        return self._at_values(self.data[v.LINK_P_VALUE.name if self.evidence else name].isnull())

    def unreliable(self) -> xr.DataArray:
        """Where a failed reliability condition casts doubt on what is drawn."""
        if self.name in _OF_SCORES:
            return self._at_values(xr.DataArray(False))
        is_decided = self.family and not self.family.needed and self.name != "net"
        found = self.data.get(_ALONE, self.significant()) if is_decided else None
        doubted = verdicts.doubted(self.data, found)
        if self.name == v.REA.name:  # A negative entropy spoils it, significant or not.
            doubted = doubted | verdicts.doubted(self.data, None)
        return self._at_values(doubted)

    def suspect(self) -> xr.DataArray:
        """Where the status casts doubt on what is drawn."""
        return self._at_values(verdicts.has_flags(self.data, self._suspicions))

    def biased(self) -> xr.DataArray:
        return self._at_values(self.data.get(v.MAY_BE_BIASED.name, xr.DataArray(False)) == 1)

    def doubts(self) -> list[str]:
        """The status flags that make some number `suspect`."""
        if "status" not in self.data:
            return []
        status = self.data["status"].fillna(0).values.astype(int)
        raised = Status(int(np.bitwise_or.reduce(status[(status & FATAL) == 0])))
        return [str(flag.name).lower().replace("_", " ") for flag in raised & self._suspicions]

    @property
    def confidence(self) -> float | None:
        """That of the `interval`."""
        is_correlation = self.name == v.PARTIAL_CORRELATION.name
        return _CONFIDENCE if is_correlation else self.data.attrs.get("confidence")

    def interval(self) -> Span | None:
        if self.name == v.PARTIAL_CORRELATION.name and _ERROR in self.data:
            reach = NormalDist().inv_cdf((1 + _CONFIDENCE) / 2) * self.data[_ERROR]
            return self.values - reach, self.values + reach
        low, high = INTERVALS.get(self.name, ("", ""))
        return (self.data[low], self.data[high]) if {low, high} <= set(self.data) else None

    def null_range(self) -> Span | None:
        """The `NULL_RANGE` of the surrogates: as kept, or else of a normal curve as wide."""
        data = self.data
        if self.name not in (v.ERTE.name, v.RTE.name) or v.ERTE.name not in data:
            return None
        if self.has_surrogates:
            draws = data[v.SURROGATE_RTE.name]
            ends = (draws - draws.mean(_SURROGATE)).quantile(NULL_RANGE, _SURROGATE, skipna=False)
            low, high = (ends.isel(quantile=end, drop=True) for end in (0, 1))
        elif v.Z_SCORE.name in data:
            spread = data[v.ERTE.name] / data[v.Z_SCORE.name].where(lambda z: z != 0)
            low, high = (NormalDist().inv_cdf(share) * abs(spread) for share in NULL_RANGE)
        else:
            return None
        centre = self.values - data[v.ERTE.name]
        return (centre + low, centre + high) if (high > low).any() else None

    @property
    def has_surrogates(self) -> bool:
        return v.SURROGATE_RTE.name in self.data and _SURROGATE in self.data.dims

    @property
    def _suspicions(self) -> Status:
        return verdicts.suspicions(
            self.data.attrs, v.LINK_P_VALUE.name if self.name == KIND else self.name
        )

    def _at_values(self, mask: xr.DataArray) -> xr.DataArray:
        """Where there is an estimate, and `mask` holds anywhere along its own dimensions."""
        own = [dim for dim in mask.dims if dim not in self.values.dims]
        return self.values.notnull() & mask.any(own).variable


def _as_judged(
    data: xr.Dataset, name: str, verdict: links.Verdict
) -> tuple[xr.Dataset, xr.DataArray, str]:
    """`data` with any kinds, what to mark on the variable `name`, and what that rests on."""
    found, evidence = verdict.found, "link test" + " or estimate" * verdict.estimate_counts
    if name == KIND:
        data = data.assign(
            {KIND: (verdict.cells[KIND].dims, verdict.cells[KIND].values, _OF_KINDS)}
        )
    elif name.endswith("_tail_z"):
        found = verdict.cells[name.replace("tail_z", "sign")] != 0
        evidence += ", and then this score"
    return data.assign({_ALONE: verdict.by_estimate_alone.variable}), found, evidence
