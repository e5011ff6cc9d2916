"""False alarms and power, for each null, estimator, Theiler window and k.

    python benchmarks/calibration.py [STUDY ...]

Each entry is the percentage of trials with p ≤ 0.05, or where it says so 0.01, at α = 0.5 / 1 / 2.
The verdict is the summary's, from the estimate and the link test together.
With XRTE_TEST_DATA set, stations, winds and rivers are among the cases.
"""

import sys
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

from calendar_cases import CALENDAR_CASES, SEASONAL_LINK, real_cases
from link_cases import HARD_NULLS, LINKS, LINKS_SET_ASIDE, NULLS_SET_ASIDE
from measuring import print_table
from null_cases import NULL_CASES, SYMBOL_CASES, VOLATILITY_CASES, WEAK_LINK, Case, trials_of

import xrte
from xrte.report.links import judge_links

Columns = dict[str, dict[str, Any]]

PLAIN, DATED = WEAK_LINK | NULL_CASES, SEASONAL_LINK | CALENDAR_CASES | real_cases()


WITH_VERDICT: Columns = {"Estimate | Verdict": {"verdict": True}}


def picked(*starts: str) -> dict[str, Case]:
    return {name: case for name, case in (PLAIN | DATED).items() if name.startswith(starts)}


STUDIES: dict[str, tuple[int, dict[str, Case], Columns]] = {
    "plain": (1000, PLAIN | HARD_NULLS, WITH_VERDICT),
    "dated": (500, DATED, WITH_VERDICT),
    "aside": (500, NULLS_SET_ASIDE, WITH_VERDICT),
    "links": (300, LINKS | LINKS_SET_ASIDE, WITH_VERDICT),
    "small": (
        4000,
        picked("AR(0.9", "Slow", "Niño"),
        {"At 1%": {"surrogates": 99, "level": 0.01}},
    ),
    "volatility": (
        500,
        WEAK_LINK | VOLATILITY_CASES,
        {null: {"null": null} for null in ["local", "sign"]},
    ),
    "estimators": (
        400,
        PLAIN | DATED,
        {
            "binned": {"estimator": "binned"},
            "ksg": {"estimator": "ksg", "alpha": 1, "surrogates": 19},
            "gaussian": {"estimator": "gaussian", "alpha": 1},
        },
    ),
    "symbols": (
        1000,
        SYMBOL_CASES,
        {null: {"estimator": "discrete", "null": null} for null in ["local", "shuffle"]},
    ),
    "others": (
        300,
        picked("AR(0.95", "Common", "Niño", "Monsoon"),
        {
            **{
                null: {"null": null, "surrogates": 19}
                for null in ["shuffle", "shift", "block", "iaaft"]
            },
            "theiler=0": {"theiler": 0, "surrogates": 19},
            "xrte.PAPER": {**xrte.PAPER, "surrogates": 19},
        },
    ),
    "neighbours": (1000, WEAK_LINK, {f"k={k}": {"k": k} for k in (4, 8, 24, 48)}),
}


def alarm_rate(
    arguments: dict[str, Any], level: float = 0.05, verdict: bool = False, **options: Any
) -> str:
    # A level is met only if fewer than this many surrogates reach the observed value, so stopping
    # there changes no verdict.
    enough = int(level * (1 + options.get("surrogates", 49)) + 1e-9) + 1
    result = xrte.transfer(**arguments, **{"alpha": [0.5, 1, 2], "stop_after": enough, **options})
    rates = 100 * (result.p_value <= level).sum("trial") / result.p_value.count("trial")
    text = " / ".join(f"{rate:.1f}" for rate in rates.values.ravel())
    if not verdict:
        return text
    # With no correction, each trial gets the verdict that its own summary would give.
    found = judge_links(result, level, "none").found
    return f"{text} | {100 * float(found.sum() / result.link_p_value.count()):.1f}"


def rows(trials: int, cases: dict[str, Case], columns: Columns) -> Iterator[list[str]]:
    for name, case in cases.items():
        arguments = trials_of(case, trials, seed=zlib.crc32(name.encode()))
        yield [name, *(alarm_rate(arguments, **options) for options in columns.values())]


if __name__ == "__main__":
    warnings.simplefilter("ignore", xrte.StatusWarning)
    for study in sys.argv[1:] or STUDIES:
        trials, cases, columns = STUDIES[study]
        print_table(
            f"{study.capitalize()}, {trials} trials",
            ["Case", *columns],
            rows(trials, cases, columns),
        )
