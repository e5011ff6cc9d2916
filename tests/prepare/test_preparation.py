"""`log_returns` and `pca`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import noise

import xrte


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
