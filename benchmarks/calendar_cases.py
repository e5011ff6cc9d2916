"""Dated and pooled pairs of series with no link, and seasonal ones with a link."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from null_cases import Case, ar, delayed

import xrte

MONTHS = pd.date_range("1960", periods=600, freq="MS")
DAYS = pd.date_range("1990", periods=1461)
HOURS = pd.date_range("2020", periods=960, freq="h")
ROLES = "source", "target"

Maker = Callable[[np.random.Generator, int], xr.DataArray]


def dated(values: np.ndarray, time: pd.DatetimeIndex) -> xr.DataArray:
    return xr.DataArray(values, {"time": time}, ["trial", "time"])


def pair_of(make: Maker, **options: Any) -> Case:
    return lambda rng, trials: {role: make(rng, trials) for role in ROLES} | options


def year_wave(time: pd.DatetimeIndex) -> np.ndarray:
    return np.cos(2 * np.pi * time.day_of_year.values / 365.25)


def monsoon(rng: np.random.Generator, trials: int) -> xr.DataArray:
    normal = 5 + 200 * np.exp(-(((MONTHS.month.values - 8) / 1.6) ** 2))
    return xrte.anomalies(dated(rng.gamma(4, normal / 4, (trials, len(MONTHS))), MONTHS))


def with_spread(spread: np.ndarray, time: pd.DatetimeIndex) -> Maker:
    return lambda rng, trials: dated(ar(spread * rng.normal(size=(trials, len(time))), 0.4), time)


def with_cycle(rng: np.random.Generator, trials: int) -> xr.DataArray:
    return dated(4 * year_wave(MONTHS) + ar(rng.normal(size=(trials, len(MONTHS))), 0.5), MONTHS)


def seasonal_skew(rng: np.random.Generator, trials: int) -> xr.DataArray:
    skewed = rng.exponential(size=(trials, len(MONTHS))) - 1
    return dated(skewed * np.sign(year_wave(MONTHS)), MONTHS)


def seasonal_memory(rng: np.random.Generator, trials: int) -> xr.DataArray:
    values, memory = rng.normal(size=(trials, len(MONTHS))), 0.55 + 0.45 * year_wave(MONTHS)
    for t in range(1, len(MONTHS)):
        values[:, t] += memory[t] * values[:, t - 1]
    return dated(values, MONTHS)


def daily_rain(rng: np.random.Generator, trials: int) -> xr.DataArray:
    """In tenths of a millimetre, with wet spells, and a wet season that has heavier falls too."""
    season, shape = year_wave(DAYS), (trials, len(DAYS))
    wet = ar(rng.normal(size=shape), 0.5) > 0.6 - 1.1 * season
    return dated((wet * rng.gamma(0.8, 6 + 4 * season, shape)).round(1), DAYS)


def seasonal_link(rng: np.random.Generator, trials: int) -> dict[str, Any]:
    """The weak link of `null_cases`, with both series scaled by the season."""
    driver = ar(rng.normal(size=(trials, len(MONTHS))), 0.5)
    driven = ar(0.15 * delayed(driver) + 0.5 * rng.normal(size=driver.shape), 0.2)
    spread = np.exp(0.8 * year_wave(MONTHS))
    return {"source": dated(spread * driver, MONTHS), "target": dated(spread * driven, MONTHS)}


def ensemble(shared_source: bool, signal: float, levels: float = 0) -> Case:
    """Eight members of 150 steps with a common signal, and perhaps each with a level of its own."""

    def case(rng: np.random.Generator, trials: int) -> dict[str, Any]:
        def noise(members: int) -> np.ndarray:
            return ar(rng.normal(size=(trials, members, 200)), 0.5)[..., 50:]

        level = levels * rng.normal(size=(trials, 8, 1))
        source, target = (
            xr.DataArray(signal * noise(1) + noise(8) + level, dims=["trial", "member", "time"])
            for _ in ROLES
        )
        source = source.isel(member=0) if shared_source else source
        return {"source": source, "target": target, "pool": "member"}

    return case


def other_years(records: xr.DataArray, year: int, years: int, apart: int = 5) -> Case:
    """Stretches of whole years from records along their first dimension, `apart` years or more.

    Both start on one random day or month of the year, so that a short record has many of them.
    """

    def case(rng: np.random.Generator, trials: int) -> dict[str, Any]:
        values, last, pairs = records.values, records.sizes["time"] - years * year, []
        while len(pairs) < trials:
            which = rng.integers(len(values), size=2)
            starts = year * rng.integers(last // year + 1, size=2) + rng.integers(year)
            if abs(starts[0] - starts[1]) >= apart * year and starts.max() <= last:
                pair = [values[i, s : s + years * year] for i, s in zip(which, starts, strict=True)]
                if np.isnan(pair).mean() < 0.05:
                    pairs.append(pair)
        time = records["time"][: years * year]
        return {
            role: dated(each, time)
            for role, each in zip(ROLES, np.swapaxes(pairs, 0, 1), strict=True)
        }

    return case


def real_cases() -> dict[str, Case]:
    """The cases for which XRTE_TEST_DATA has the files."""
    if "XRTE_TEST_DATA" not in os.environ:
        return {}
    folder = Path(os.environ["XRTE_TEST_DATA"])
    stations = xr.load_dataset(folder / "climate/ahccd_1950-2013.nc").transpose("location", "time")
    wind = xrte.read(folder / "climate/NCEP_wind10m_5x5.nc").u.stack(cell=["lat", "lon"]).T.load()
    rivers = xrte.read(folder / "reference/danube_2017-2019.csv").to_dataarray().load()
    rivers["time"] = pd.date_range("2017", periods=rivers.sizes["time"])
    return {
        "Station temperatures": other_years(xrte.anomalies(stations.tasmax), 365, 3),
        "Station rain": other_years(stations.pr, 365, 3),
        "Winds": other_years(xrte.anomalies(wind), 12, 20),
        "River flows": other_years(rivers, 365, 1, apart=1),
    }


winter = partial(
    pair_of, where=xr.DataArray(MONTHS.month.isin([11, 12, 1, 2, 3]), {"time": MONTHS})
)
yearly_spread = with_spread(np.exp(0.8 * year_wave(MONTHS)), MONTHS)

CALENDAR_CASES: dict[str, Case] = {
    "Monsoon rain anomalies": pair_of(monsoon),
    "Annual cycle left in": pair_of(with_cycle),
    "Spread follows the year, monthly": pair_of(yearly_spread),
    "Spread follows the year, daily": pair_of(with_spread(np.exp(0.8 * year_wave(DAYS)), DAYS)),
    "Spread follows the year steeply, daily": pair_of(
        with_spread(np.exp(1.6 * year_wave(DAYS)), DAYS)
    ),
    "Spread follows the day": pair_of(
        with_spread(1.2 + np.sin(HOURS.hour.values * np.pi / 12), HOURS)
    ),
    "Spread follows the week": pair_of(with_spread(1.0 + 2 * (DAYS.day_of_week < 5), DAYS)),
    "Skew follows the year": pair_of(seasonal_skew),
    "Memory follows the year": pair_of(seasonal_memory),
    "November to March, by where=": winter(yearly_spread),
    "Daily rain with a wet season": pair_of(daily_rain),
    "Index and members with a weak signal": ensemble(True, 0.7),
    "Index and members with a signal": ensemble(True, 1),
    "Index and close members": ensemble(True, 2.5),
    "Index and nearly equal members": ensemble(True, 10),
    "Two ensembles with signals": ensemble(False, 1),
    "Members with their own levels": ensemble(False, 0, levels=2),
}

SEASONAL_LINK = {"Weak seasonal link (power)": seasonal_link}
