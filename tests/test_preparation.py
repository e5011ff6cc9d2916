"""`anomalies`, `log_returns` and `pca`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import series

import xrte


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
    data = noise(pd.date_range("1990", periods=50, freq="MS")) + np.arange(50)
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
    data = noise(pd.date_range("1990", periods=48, freq="MS"))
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


def test_log_returns_cross_weekends_but_not_nights(no_compute):
    days = pd.bdate_range("2020", periods=30)
    prices = xr.DataArray(np.exp(np.arange(30) / 100), {"time": days})
    with no_compute():
        lazy = xrte.log_returns(prices[::-1].chunk(7))
    np.testing.assert_allclose(lazy, [np.nan] + [0.01] * 29)
    hours = [day + pd.Timedelta(hours=hour) for day in days[:5] for hour in range(10, 16)]
    intraday = prices.assign_coords(time=hours)
    assert np.flatnonzero(xrte.log_returns(intraday).isnull()).tolist() == [0, 6, 12, 18, 24]
    assert xrte.log_returns(intraday, gaps="ignore").count() == 29


def test_a_negative_price_is_refused():
    with pytest.raises(ValueError, match=r"'WTI' holds -37\.63.*\.where"):
        xrte.log_returns(pd.DataFrame({"WTI": [18.27, -37.63, 10.01]}))


@pytest.mark.parametrize("n_components", [1, 5])
def test_pca_equals_the_weighted_svd_of_the_ocean(n_components, no_compute):
    field = noise(np.arange(80), lat=4, lon=5).assign_coords(lat=[0, 30, 60, 80])
    field = field.where((field.lon > 0) | (field.lat > 0)).where(field.time != 3)
    with no_compute():
        result = xrte.pca(field.chunk(time=30), n_components, weights="coslat")
    weights = np.repeat(np.cos(np.deg2rad(field.lat.values)), 5)[1:]
    ocean = np.delete(field.values.reshape(80, 20)[:, 1:], 3, axis=0)
    u, s, _ = np.linalg.svd((ocean - ocean.mean(0)) * np.sqrt(weights / weights.mean()), False)
    np.testing.assert_allclose(abs(result.scores.dropna("time")), abs(u * s)[:, :n_components])
    np.testing.assert_allclose(result.explained_variance, (s**2 / (s**2).sum())[:n_components])
    assert result.patterns.isnull().sum() == n_components


def test_all_the_components_rebuild_the_field():
    field = noise(np.arange(30), lat=3).assign_coords(lat=[0, 45, 70])
    result = xrte.pca(field, 3, weights="coslat")
    rebuilt = xr.dot(result.scores, result.patterns, dim="component") + field.mean("time")
    xr.testing.assert_allclose(rebuilt, field)


def test_components_serve_as_a_source_and_as_a_condition():
    ds = xrte.processes.two_linear(n=10_000)
    mixing = xr.DataArray(np.random.default_rng(0).normal(size=(2, 30)), dims=["mode", "cell"])
    both = xrte.pca(ds.A * mixing[0] + ds.D * mixing[1], 2).scores
    options = {"feature_dim": "component", "alpha": 1, "surrogates": 3}
    apparent = xrte.exact.transfer(ds, "A", "B", alpha=1)["rte"]
    exact = float(apparent + xrte.exact.transfer(ds, "D", "B", condition="A", alpha=1)["rte"])
    assert float(xrte.transfer(both, ds.B, **options).erte) == pytest.approx(exact, abs=0.04)
    one = xrte.pca(ds.D * mixing[1], 1).scores
    conditional = xrte.transfer(ds.A, ds.B, condition=one, **options)
    assert float(conditional.erte) == pytest.approx(0.133, abs=0.03)


def test_pca_refuses_what_it_would_have_to_guess():
    field = noise(np.arange(30), cell=4)
    with pytest.raises(ValueError, match="missing at only some times"):
        xrte.pca(field.where(field < 2), 2)
    with pytest.raises(ValueError, match="at most 4 components"):
        xrte.pca(field, 5)
    with pytest.raises(ValueError, match='coordinate "lat"'):
        xrte.pca(field, weights="coslat")
    with pytest.raises(ValueError, match="missing-value code"):
        xrte.pca(field.where(field.cell > 0, 1e20))
