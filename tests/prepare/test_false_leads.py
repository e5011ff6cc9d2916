"""Where matching by period could invent a lead, `align` gives the right result or says so."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import noise

import xrte
from xrte.cli.prepare import prepared

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
DAYS = pd.bdate_range("1990", "2009-12-31")


def prices(time=DAYS, seed=0):
    return 100 * np.exp(noise(time, seed).cumsum() / 100)


def sampled(values, rule, pick="last"):
    return xr.DataArray(values.to_series().resample(rule).agg(pick))


@pytest.mark.parametrize(("rule", "freq"), [("ME", "month"), ("W-FRI", "week"), ("BQE", "quarter")])
def test_closing_prices_meet_closing_prices(rule, freq):
    closes = sampled(prices(), rule)
    np.testing.assert_array_equal(*xrte.align(closes, prices(), freq=freq, how="last"))
    for daily in prices(), prices().chunk(), np.log(prices() / 200):
        with pytest.warns(UserWarning, match='seem to lead. Pass how="last"'):
            xrte.align(closes, daily, freq=freq)


def test_averages_may_meet_averages():
    xrte.align(prices(), prices(seed=1), freq="month")
    means = sampled(prices(), "MS", "mean")
    np.testing.assert_allclose(*xrte.align(means, prices(), freq="month", how=["mean", "mean"]))


def test_readings_at_an_instant_are_not_averages():
    instants = sampled(noise(DAYS), "ME").assign_attrs(cell_methods="time: point")
    with pytest.warns(UserWarning, match='how="last"'):
        xrte.align(instants, noise(DAYS), freq="month")


def at(clock, zone=None):
    return noise((DAYS[:200] + pd.Timedelta(clock)).tz_localize(zone))


OFFSET = {
    "first and last prices": (sampled(prices(), "BMS", "first"), sampled(prices(), "BME"), None),
    "first prices and days": (sampled(prices(), "BMS", "first"), prices(), "month"),
    "Wednesdays and days": (sampled(noise(DAYS), "W-WED"), noise(DAYS), "week"),
    "local midnight in UTC": (at("23h"), at("0h"), None),
    "morning and evening": (at("6h"), at("18h"), None),
    "two closes": (at("15h", "Asia/Tokyo"), at("16h", "America/New_York"), None),
}


@pytest.mark.parametrize("kind", OFFSET)
def test_stamps_at_different_points_of_the_period_are_pointed_out(kind):
    *pair, freq = OFFSET[kind]
    for a, b in pair, pair[::-1]:
        with pytest.warns(UserWarning, match="different points of the"):
            xrte.align(a, b, freq=freq, how="last")


def test_the_usual_labels_of_a_period_raise_no_doubt():
    xrte.align(at("0h"), at("12h"))
    xrte.align(at("16h", "Europe/London"), at("17h", "Europe/Paris"))
    starts = sampled(noise(DAYS), "MS")
    middles = starts.assign_coords(time=starts.time + pd.Timedelta("15D"))
    xrte.align(starts, middles, sampled(noise(DAYS), "ME"), noise(DAYS), freq="month")


@pytest.mark.parametrize(
    ("rule", "offset", "freq", "named"),
    [
        ("QS-DEC", "0D", "quarter", "QS-DEC"),
        ("QS-DEC", "45D", "quarter", "QS-DEC"),
        ("QE-NOV", "0D", "quarter", "QS-DEC"),
        ("YE-SEP", "0D", "year", "YS-OCT"),
    ],
)
def test_seasons_and_water_years_are_followed_aloud(rule, offset, freq, named):
    coarse = sampled(noise(DAYS), rule, "mean")
    coarse = coarse.assign_coords(time=coarse.time + pd.Timedelta(offset))
    with pytest.warns(UserWarning, match=f'matched by freq="{named}"'):
        np.testing.assert_allclose(*xrte.align(coarse, noise(DAYS), freq=freq))
    xrte.align(coarse, coarse)
    with pytest.warns(UserWarning, match="may not cover the same months"):
        xrte.align(coarse, sampled(noise(DAYS), f"{rule[0]}S"))


def test_the_command_passes_its_method_on_and_keeps_only_whole_periods_of_a_mask():
    keep = xr.DataArray(DAYS >= "1990-02-15", {"time": DAYS}, name="keep")
    (closes,), mask = prepared([prices()], keep, 0, {"freq": "month", "how": "last"})
    np.testing.assert_array_equal(closes, sampled(prices(), "MS"))
    assert mask.values[:4].tolist() == [False, False, True, True]
    with pytest.raises(ValueError, match="longer steps than the series"):
        prepared([prices()], mask, 0, {"freq": "day"})
