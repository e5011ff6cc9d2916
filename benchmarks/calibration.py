"""False alarms and power, for each null, estimator, Theiler window and k.

    python benchmarks/calibration.py [defaults] [strict] [nulls] [estimators] [windows] [neighbours]

Each entry is the percentage of trials with p ≤ 0.05 (in "strict", 0.01), at α = 0.5 / 1 / 2. With
XRTE_TEST_DATA set, station temperatures are among the cases.
"""

import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import xarray as xr
from measuring import print_table
from null_cases import NULL_CASES, WEAK_LINK, station_temperatures, trials_of

import xrte

Columns = dict[str, dict[str, Any]]

STUDIES: dict[str, tuple[int, Columns]] = {
    "defaults": (1000, {"Defaults": {}}),
    "strict": (1000, {"At the 1% level": {"surrogates": 199}}),
    "nulls": (
        500,
        {null: {"null": null} for null in ["shuffle", "shuffle_target", "shift", "block", "iaaft"]},
    ),
    "estimators": (
        500,
        {
            "binned": {"estimator": "binned"},
            "discrete": {"estimator": "discrete"},
            "ksg": {"estimator": "ksg", "alpha": 1},
            "gaussian": {"estimator": "gaussian", "alpha": 1},
        },
    ),
    "neighbours": (500, {f"k={k}": {"k": k} for k in (4, 8, 20, 48)}),
    "windows": (
        500,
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
    if options.get("estimator") == "discrete":
        series = {role: thirds(values) for role, values in series.items()}
    # Either level is met only if at most one surrogate reached the observed value. Stopping at the
    # third therefore changes no verdict.
    level = 0.01 if options.get("surrogates") == 199 else 0.05
    result = xrte.transfer(**series, **{"alpha": [0.5, 1, 2], "stop_after": 3, **options})
    rates = 100 * (result.p_value <= level).sum("trial") / result.p_value.count("trial")
    return " / ".join(f"{rate:.1f}" for rate in rates.values.ravel())


def rows(trials: int, columns: Columns, power_only: bool) -> Iterator[list[str]]:
    for seed, (name, case) in enumerate((WEAK_LINK | NULL_CASES).items()):
        is_at_hand = case is not station_temperatures or "XRTE_TEST_DATA" in os.environ
        if is_at_hand and (name in WEAK_LINK or not power_only):
            series = trials_of(case, trials, seed)
            yield [name, *(alarm_rate(series, options) for options in columns.values())]


if __name__ == "__main__":
    warnings.simplefilter("ignore", xrte.StatusWarning)
    for study in sys.argv[1:] or STUDIES:
        trials, columns = STUDIES[study]
        print_table(
            f"{study.capitalize()}, {trials} trials",
            ["Case", *columns],
            rows(trials, columns, study == "neighbours"),
        )
