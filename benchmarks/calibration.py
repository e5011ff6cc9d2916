"""False alarms and power, for each null, estimator, Theiler window and k.

    python benchmarks/calibration.py [STUDY ...]

Each entry is the percentage of trials with p ≤ 0.05, or where it says so 0.01, at α = 0.5 / 1 / 2.
With XRTE_TEST_DATA set, station temperatures are among the cases.
"""

import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import xarray as xr
from measuring import print_table
from null_cases import NULL_CASES, SYMBOL_CASES, WEAK_LINK, Case, station_temperatures, trials_of

import xrte

Columns = dict[str, dict[str, Any]]

CASES = WEAK_LINK | NULL_CASES

STUDIES: dict[str, tuple[int, dict[str, Case], Columns]] = {
    "defaults": (1000, CASES, {"At 5%": {}, "At 1%": {"surrogates": 199}}),
    "nulls": (
        500,
        CASES,
        {null: {"null": null} for null in ["shuffle", "shuffle_target", "shift", "block", "iaaft"]},
    ),
    "estimators": (
        500,
        CASES,
        {
            "binned": {"estimator": "binned"},
            "discrete": {"estimator": "discrete"},
            "ksg": {"estimator": "ksg", "alpha": 1},
            "gaussian": {"estimator": "gaussian", "alpha": 1},
        },
    ),
    "symbols": (
        1000,
        SYMBOL_CASES,
        {null: {"estimator": "discrete", "null": null} for null in ["local", "shuffle", "shift"]},
    ),
    "neighbours": (500, WEAK_LINK, {f"k={k}": {"k": k} for k in (4, 8, 20, 48)}),
    "windows": (
        500,
        CASES,
        {
            "theiler=0": {"theiler": 0},
            "theiler=8": {"theiler": 8},
            "xrte.PAPER": {**xrte.PAPER, "surrogates": 49},
        },
    ),
}


def thirds(series: xr.DataArray) -> xr.DataArray:
    """Symbols for the discrete estimator: the third of its values that each value is in."""
    cuts = series.quantile([1 / 3, 2 / 3], "time")
    return (series > cuts).sum("quantile").where(series.notnull())


def alarm_rate(series: dict[str, xr.DataArray], options: dict[str, Any]) -> str:
    if options.get("estimator") == "discrete" and series["target"].dtype.kind == "f":
        series = {role: thirds(values) for role, values in series.items()}
    # Either level is met only if at most one surrogate reached the observed value. Stopping at the
    # third therefore changes no verdict.
    level = 0.01 if options.get("surrogates") == 199 else 0.05
    result = xrte.transfer(**series, **{"alpha": [0.5, 1, 2], "stop_after": 3, **options})
    rates = 100 * (result.p_value <= level).sum("trial") / result.p_value.count("trial")
    return " / ".join(f"{rate:.1f}" for rate in rates.values.ravel())


def rows(trials: int, cases: dict[str, Case], columns: Columns) -> Iterator[list[str]]:
    for seed, (name, case) in enumerate(cases.items()):
        if case is not station_temperatures or "XRTE_TEST_DATA" in os.environ:
            series = trials_of(case, trials, seed)
            yield [name, *(alarm_rate(series, options) for options in columns.values())]


if __name__ == "__main__":
    warnings.simplefilter("ignore", xrte.StatusWarning)
    for study in sys.argv[1:] or STUDIES:
        trials, cases, columns = STUDIES[study]
        print_table(
            f"{study.capitalize()}, {trials} trials",
            ["Case", *columns],
            rows(trials, cases, columns),
        )
