"""Numbers that spell dates are read as dates, and no others are."""

import numpy as np
import pandas as pd
import pytest

from xrte.time.numeric_dates import dates_from_numbers

MONTHS = pd.date_range("1998-03", periods=60, freq="MS")
QUARTERS = pd.date_range("1998", periods=30, freq="QS")
DAYS = pd.bdate_range("1999-11-01", periods=300)
HOURS = pd.date_range("2019-12-25", periods=400, freq="h")
WEEKS = pd.date_range("2019-06-03", periods=120, freq="7D")
OLD_DAYS = pd.bdate_range("1962", "1990")


def spelt(dates, form):
    return dates, pd.to_numeric(dates.strftime(form)).to_numpy()


SPELLINGS = {
    "YYYYMM": spelt(MONTHS, "%Y%m"),
    "YYYY.MM": spelt(MONTHS, "%Y.%m"),
    "YYYYQ": (QUARTERS, QUARTERS.year * 10 + QUARTERS.quarter),
    "YYYY.Q": (QUARTERS, QUARTERS.year + QUARTERS.quarter / 10),
    "YYYYWW": spelt(WEEKS, "%G%V"),
    "YYYYDDD": spelt(DAYS, "%Y%j"),
    "YYYYMMDD": spelt(DAYS, "%Y%m%d"),
    "years as YYYYMMDD": spelt(pd.date_range("1950", periods=40, freq="YE"), "%Y%m%d"),
    "text": (DAYS, list(DAYS.strftime("%Y%m%d"))),
    "YYYYMMDDHH": spelt(HOURS, "%Y%m%d%H"),
    "hours 1 to 24": (HOURS + pd.Timedelta("1h"), spelt(HOURS, "%Y%m%d%H")[1] + 1),
    "YYYYMMDDHHMM": spelt(HOURS, "%Y%m%d%H%M"),
    "YYYYMMDDHHMMSS": spelt(HOURS, "%Y%m%d%H%M%S"),
    "YYYYMMDD.f": (HOURS, np.round(spelt(HOURS, "%Y%m%d")[1] + HOURS.hour / 24, 4)),
    "Unix months": (MONTHS, MONTHS.as_unit("s").asi8 * 1.0),
    "Unix across 1970": (OLD_DAYS, OLD_DAYS.as_unit("s").asi8),
} | {f"Unix {unit}": (HOURS, HOURS.as_unit(unit).asi8) for unit in ("s", "ms", "us", "ns")}


@pytest.mark.parametrize("name", ["trade_date", "x", None])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_dates_are_read_in_either_direction_whatever_their_name(spelling, name):
    dates, numbers = SPELLINGS[spelling]
    assert list(dates_from_numbers(numbers, name)) == list(dates)
    assert list(dates_from_numbers(numbers[::-1], name)) == list(dates[::-1])


def test_a_panel_repeats_its_dates_and_may_lack_one():
    dates = dates_from_numbers([*np.tile(SPELLINGS["YYYYMM"][1], 2), np.nan], "x")
    assert list(dates[:-1]) == 2 * list(MONTHS)
    assert dates[-1] is pd.NaT


TICKS = pd.Timestamp("2021-03-01") + pd.to_timedelta(np.arange(50) ** 2, "ms")


@pytest.mark.parametrize(
    ("dates", "numbers"),
    [
        spelt(MONTHS[:6], "%Y%m"),
        spelt(DAYS, "%y%m%d"),
        (TICKS, TICKS.as_unit("ms").asi8),
        (DAYS, (DAYS - pd.Timestamp("1899-12-30")).days),
    ],
)
def test_doubtful_spellings_need_a_name_that_says_time(dates, numbers):
    assert list(dates_from_numbers(numbers, "OpenTime")) == list(dates)
    assert dates_from_numbers(numbers, "serial") is None


@pytest.mark.parametrize("name", ["time", "x"])
@pytest.mark.parametrize(
    "numbers",
    [
        np.arange(500),
        np.arange(1900, 2020),
        1900 + np.arange(600) / 12,
        1900 + np.arange(600) / 10,
        1900.04 + np.arange(50),
        np.arange(200_001, 200_400),
        np.arange(40_000, 41_000),
        np.arange(2000) * 86_400,
        np.arange(2000) * 1e6,
        [20200130, 20200230, 20200330],
        [],
        ["a", "b"],
        [np.inf, 1.0],
    ],
)
def test_counters_and_years_stay_numbers(numbers, name):
    assert dates_from_numbers(numbers, name) is None


def test_measurements_of_any_size_stay_numbers():
    rng = np.random.default_rng(0)
    for size in 10.0 ** np.arange(3, 19):
        for spread in 1e-5, 1e-3, 0.1:
            values = np.round(2 * size * np.exp(spread * rng.normal(size=40)))
            assert dates_from_numbers(values, "volume") is None
            assert dates_from_numbers(np.sort(values), "population") is None
