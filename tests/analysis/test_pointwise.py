"""Pointwise values and their means over bands."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import assert_same_numbers, linked, quick
from scipy import stats

import xrte


@pytest.mark.parametrize("estimator", ["knn", "ksg", "binned", "gaussian"])
def test_the_mean_of_the_pointwise_values_is_the_transfer(estimator):
    ds = xrte.processes.link("spread", n=400, runs=3)
    ds["B"][1, 100:120] = np.nan
    options = {"estimator": estimator, "lag": [1, 2], "pool": "run", "where": ds.time % 7 > 0}
    each, whole = ds.rte.pointwise("A", "B", **options), quick(ds.A, ds.B, alpha=1, **options)
    np.testing.assert_allclose(each["rte"].mean(["run", "time"]), whole["rte"], atol=1e-12)
    assert (each["rte"].count(["run", "time"]) == whole.n_samples).all()


def test_pointwise_values_follow_the_closed_form_at_the_targets_own_times():
    time = pd.date_range("2000", periods=3000)
    source, noise = np.random.default_rng(0).normal(size=(2, 3000))
    target = np.roll(source, 1) + noise
    exact = (stats.norm.logpdf(noise) - stats.norm.logpdf(target, scale=2**0.5)) / np.log(2)
    pair = xr.DataArray(source, {"time": time}), xr.DataArray(target, {"time": time})[500:][::-1]
    for estimator, likeness in ("knn", 0.85), ("gaussian", 0.99):
        each = xrte.pointwise(*pair, estimator=estimator)["rte"]
        assert each.indexes["time"].equals(time[500:])
        assert each[0].isnull()
        assert np.corrcoef(each[1:], exact[501:])[0, 1] > likeness


@pytest.mark.parametrize("by", ["source", "target"])
@pytest.mark.parametrize("null", ["local", "shift"])
def test_the_bands_of_a_linear_link_match_their_reference_and_add_up(by, null):
    ds = xrte.processes.linear(n=2000, runs=8)
    options = {"estimator": "gaussian", "surrogates": 9, "null": null}
    bands = xrte.transfer_by_quantile(ds.A, ds.B, by=by, **options).mean("run")
    np.testing.assert_allclose(bands.erte, bands.linear_erte, atol=0.05)
    whole = (bands.erte * (bands.band_high - bands.band_low)).sum()
    assert float(whole) == pytest.approx(
        float(quick(ds.A, ds.B, alpha=1, **options).erte.mean()), abs=1e-3
    )
    assert bands.erte[0] > 2 * bands.erte[2]


def test_falls_are_told_from_rises_only_where_they_differ():
    def ends(kind, runs):
        ds = xrte.processes.link(kind, n=800, runs=runs)
        bands = xrte.transfer_by_quantile(ds.A, ds.B, surrogates=24, confidence=0.95)
        return xrte.contrast(bands.isel(band=0), bands.isel(band=-1))

    assert (ends("falls", 20).low > 0).mean() >= 0.9
    assert (ends("linear", 100).p_value <= 0.05).sum() <= stats.binom.ppf(0.999, 100, 0.05)


@pytest.mark.parametrize("function", [xrte.pointwise, xrte.transfer_by_quantile])
def test_they_are_lazy_and_can_be_stored(function, no_compute, tmp_path):
    ds = xrte.processes.linear(n=200, runs=3).assign_coords(time=pd.date_range("2000", periods=200))
    ds["B"][1] = np.nan
    with no_compute():
        lazy = function(ds.A.chunk(run=2), ds.B, k=[5, 9])
    eager = function(ds.A, ds.B, k=[5, 9])
    assert eager.status.values.tolist() == [0, 1, 0]
    lazy.rte.write(tmp_path / "result.zarr")
    eager.to_netcdf(tmp_path / "result.nc")
    for stored in xr.open_zarr(tmp_path / "result.zarr"), xr.load_dataset(tmp_path / "result.nc"):
        assert_same_numbers(stored, eager)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 2}, "order 1 only"),
        ({"quantiles": [0.9, 0.1]}, "must rise"),
        ({"quantiles": [0, 0.5, 1]}, "outer bands are implied"),
        ({"by": "both"}, "by"),
        ({"estimator": "binned"}, "no quantiles"),
        ({"surrogates": 0}, "surrogates=49"),
    ],
)
def test_wrong_bands_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        linked().rte.transfer_by_quantile("A", "B", **options)


@pytest.mark.parametrize("by", ["source", "target"])
def test_bands_that_hold_only_dry_days_are_one_band(by):
    ds = xrte.processes.link(n=1000)
    pair = {"source": ds.A, "target": ds.B}
    pair[by] = (pair[by] - pair[by].quantile(0.65).item()).clip(0)
    with pytest.warns(xrte.StatusWarning, match="dry days"):
        split, whole = (
            xrte.transfer_by_quantile(**pair, by=by, quantiles=cuts, surrogates=9, confidence=0.9)
            for cuts in ([0.1, 0.3, 0.7, 0.9], [0.65, 0.9])
        )
    assert_same_numbers(split.isel(band=0), split.isel(band=1))
    np.testing.assert_allclose(split.erte[[0, -1]], whole.erte[[0, -1]], atol=1e-3)
    assert split.erte[2] != split.erte[0]
