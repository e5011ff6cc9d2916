"""`anomalies` removes what follows the calendar, and nothing else."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import series
from scipy import stats

import xrte

METHODS = ["mean", "standardized", "quantile"]


def noise(time, seed=0, **sizes):
    values = np.random.default_rng(seed).normal(size=(len(time), *sizes.values()))
    return xr.DataArray(values, {"time": time}, ["time", *sizes], name="x")


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_monthly_anomalies_are_departures_from_each_months_mean(calendar, no_compute):
    data = noise(xr.date_range("1990", periods=100, freq="MS", calendar=calendar), cell=4)
    data = data.where(data > -1.5).where(data.cell != 2).assign_attrs(units="K", valid_min=200)
    expected = (data.groupby("time.month") - data.groupby("time.month").mean()).drop_vars("month")
    result = xrte.anomalies(data)
    xr.testing.assert_allclose(result, expected, atol=1e-12)
    assert (result.name, result.attrs) == ("x", {"units": "K"})
    with no_compute():
        lazy = xrte.anomalies(data.chunk(time=30, cell=3))
    xr.testing.assert_identical(lazy.compute(), result)


def test_the_trend_and_the_cycle_are_fitted_together():
    data = noise(pd.date_range("1990", periods=62, freq="MS")) + np.arange(62)
    days = (data.time - data.time[0]).dt.days
    design = np.column_stack([days, *(data.time.dt.month == m for m in range(1, 13))])
    expected = data - design @ np.linalg.lstsq(design, data.values)[0]
    np.testing.assert_allclose(xrte.anomalies(data, trend=True), expected, atol=1e-9)


@pytest.mark.parametrize(("calendar", "year"), [("standard", 365.2425), ("360_day", 360)])
@pytest.mark.parametrize("per_day", [1, 4])
@pytest.mark.parametrize("months", [range(1, 13), [12, 1, 2]])
def test_finer_data_loses_its_annual_and_daily_cycles(calendar, year, per_day, months):
    time = xr.date_range(
        "2000", periods=1500 * per_day, freq=f"{24 // per_day}h", calendar=calendar
    )
    angle = 2 * np.pi * np.arange(len(time)) / per_day
    cycles = 280 + 9 * np.sin(2 * angle / year + 1) + (3 + np.cos(angle / year)) * np.cos(angle)
    data = xr.DataArray(cycles, {"time": time}).isel(time=np.isin(time.month, months))
    assert abs(xrte.anomalies(data)).max() < 1e-4


def test_a_short_record_loses_its_daily_cycle_alone():
    data = noise(pd.date_range("2014-10", periods=124, freq="6h"))
    expected = data.groupby("time.hour") - data.groupby("time.hour").mean()
    np.testing.assert_allclose(xrte.anomalies(data), expected, atol=1e-12)


def test_anomalies_of_a_dataset_leave_what_is_not_a_series():
    data = noise(pd.date_range("1990", periods=60, freq="MS"))
    ds = xr.Dataset({"x": data, "area": ("cell", [1.0]), "edges": data + 1, "ice": data * 0 - 1.8})
    ds.time.attrs["bounds"] = "edges"
    result = xrte.anomalies(ds)
    xr.testing.assert_equal(result, ds.assign(x=xrte.anomalies(ds.x), ice=data * 0))


def test_an_undated_axis_needs_a_period():
    data = series(np.tile(np.arange(12.0), 5))
    assert abs(xrte.anomalies(data, period=12)).max() < 1e-12
    with pytest.raises(ValueError, match="period=12"):
        xrte.anomalies(data)
    with pytest.raises(ValueError, match="longer record"):
        xrte.anomalies(noise(pd.date_range("2000", periods=300)))


@pytest.mark.parametrize("stamps", ["YYYYMM", "months since", "dates"])
def test_a_period_may_be_given_beside_dates(stamps):
    data = noise(pd.date_range("1990", periods=120, freq="MS"))
    times = {
        "YYYYMM": (100 * data.time.dt.year + data.time.dt.month).values,
        "months since": ("time", np.arange(120), {"units": "months since 1990-01-01"}),
        "dates": data.time,
    }
    with warnings.catch_warnings(action="error"):
        result = xrte.anomalies(data.assign_coords(time=times[stamps]), period=12)
    np.testing.assert_allclose(result, xrte.anomalies(data), atol=1e-12)


def test_a_period_counts_steps_whatever_the_dates():
    weekly = noise(pd.date_range("2000", periods=140)).copy(data=np.tile(np.arange(7.0), 20))
    assert abs(xrte.anomalies(weekly, period=7)).max() < 1e-12
    with pytest.warns(UserWarning, match="neither a year nor a day"):
        xrte.anomalies(weekly, period=12)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_standardized_anomalies_are_divided_by_each_months_deviation(calendar):
    data = noise(xr.date_range("1990", periods=250, freq="MS", calendar=calendar), cell=3)
    data = (data * data.time.dt.month).where(data > -1.5).assign_attrs(units="K")
    months = data.groupby("time.month")
    expected = (months - months.mean()).groupby("time.month") / months.std()
    result = data.rte.anomalies(method="standardized")
    np.testing.assert_allclose(result, expected, atol=1e-12)
    assert result.attrs == {"units": "1"}


def test_normal_scores_follow_the_ranks_within_each_month():
    data = np.exp(3 * noise(pd.date_range("1950", periods=600, freq="MS")))
    scores = xrte.anomalies(data, method="quantile").values.reshape(50, 12)
    ranks = stats.rankdata(data.values.reshape(50, 12), axis=0)
    assert abs(stats.norm.cdf(scores) * 50.25 + 3 / 8 - ranks).max() <= 0.5


@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize(("freq", "calendar"), [("D", "standard"), ("12h", "360_day")])
def test_a_cycle_in_the_spread_is_removed_from_finer_data(freq, calendar, method, trend):
    weather = noise(xr.date_range("1980", periods=12_000, freq=freq, calendar=calendar))
    wave = np.cos(weather.time.dt.dayofyear / 57.7)
    data = 9 * wave + weather * np.exp(wave) + trend * np.linspace(0, 3, 12_000)
    result = xrte.anomalies(data, method=method, trend=trend)
    assert abs(result.groupby("time.month").std() - 1).max() < 0.05
    assert xr.corr(result, weather) > 0.97


@pytest.mark.parametrize("trend", [False, True])
def test_dry_days_are_ranked_at_random_and_apart_for_each_series(trend):
    weather = noise(pd.date_range("1980", periods=8000), cell=2)
    rain = (weather + np.cos(weather.time.dt.dayofyear / 58.1) - 1).clip(min=0).round(1)
    scores = xrte.anomalies(rain, method="quantile", trend=trend)
    for _, month in scores.groupby("time.month"):
        assert stats.kstest(month.values.ravel(), "norm").pvalue > 0.01
    # Within one season, nothing but a shared random number could relate two dry days.
    dry = scores[(rain == 0).all("cell") & scores.time.dt.month.isin([6, 7])]
    assert abs(np.corrcoef(dry.T)[0, 1]) < 3.3 / np.sqrt(len(dry))


@pytest.mark.parametrize("method", METHODS)
def test_a_cell_equals_that_series_alone_whatever_the_chunks(method, no_compute):
    data = noise(pd.date_range("1990", periods=240, freq="MS"), cell=5).clip(min=0).round(1)
    data = data.where((data.cell != 1) | (data < 1)).where(data.cell != 3)
    options = {"method": method, "trend": True}
    with no_compute():
        lazy = data.chunk(time=50, cell=2).to_dataset().rte.anomalies(**options).x
    alone = xr.concat([xrte.anomalies(data[:, cell], **options) for cell in range(5)], "cell")
    xr.testing.assert_equal(lazy.compute(), alone.T)
    xr.testing.assert_equal(lazy.isnull(), data.isnull())


@pytest.mark.parametrize(
    ("freq", "steps", "method", "enough"),
    [("MS", 48, "mean", 60), ("MS", 108, "quantile", 120), ("D", 730, "mean", 1096)],
)
def test_too_few_cycles_are_warned_of(freq, steps, method, enough):
    data = noise(pd.date_range("2000", periods=enough, freq=freq))
    for short in data[:steps], data.where(data.time < data.time[steps]):
        with pytest.warns(UserWarning, match="too few cycles"):
            xrte.anomalies(short, method=method)
    with warnings.catch_warnings(action="error"):
        xrte.anomalies(data, method=method)


def test_values_that_the_cycle_would_pass_through_are_not_called_zero():
    data = noise(pd.date_range("2000", periods=120, freq="MS"))
    with pytest.warns(UserWarning, match="too few cycles"):
        assert xrte.anomalies(data.where(data.time.dt.year == 2003), trend=True).isnull().all()


def test_an_unknown_method_is_refused():
    with pytest.raises(ValueError, match="standardized"):
        xrte.anomalies(noise(pd.date_range("2000", periods=120, freq="MS")), method="zscore")
