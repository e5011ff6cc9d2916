"""Kept surrogates, and the test of a whole map that they allow."""

import numpy as np
import pytest
import xarray as xr
from helpers import ar, linked, quick
from scipy import stats

import xrte


@pytest.mark.parametrize("null", ["local", "shift"])
def test_kept_surrogates_give_the_reported_statistics(null):
    result = quick(linked().A, linked(eta=0.1).B, null=null, surrogates=19, keep_surrogates=True)
    kept = result.surrogate_rte
    np.testing.assert_allclose(result["rte"] - kept.mean("surrogate"), result.erte, atol=1e-12)
    np.testing.assert_allclose((1 + (kept >= result["rte"]).sum("surrogate")) / 20, result.p_value)


def field(maps, cells, n=120):
    rng = np.random.default_rng(0)
    index = xr.DataArray(ar(rng, 0.9, (maps, n)), dims=["map", "time"])
    sea = ar(rng, 0.7, (maps, cells, n)) + ar(rng, 0.7, (maps, 1, n))
    return index, xr.DataArray(sea, dims=["map", "cell", "time"])


def test_few_maps_with_no_link_show_any_cell():
    options = {"estimator": "gaussian", "alpha": 1, "surrogates": 39, "keep_surrogates": True}
    result = quick(*field(100, 20), **options)
    alarms = xrte.significant(result, dim="cell").any("cell").sum()
    assert alarms <= stats.binom.ppf(0.999, 100, 0.05)
    assert (result.p_value <= 0.05).any("cell").sum() > 25


def test_one_driven_cell_is_found_where_corrected_p_values_cannot(no_compute):
    index, sea = (series[0] for series in field(1, 200, 200))
    sea[7] += 2 * index.shift(time=1)
    sea[8] = np.nan
    options = {"alpha": [1, 2], "surrogates": 39, "keep_surrogates": True}
    result = quick(index, sea, **options)
    mask = xrte.significant(result)
    assert mask.attrs["method"] == "max"
    assert np.flatnonzero(mask.any("alpha")).tolist() == [7]
    with pytest.warns(UserWarning, match="too coarse"):
        assert not xrte.significant(result, method="fdr_bh").any()
    with no_compute():
        lazy = xrte.significant(result.chunk(cell=37, surrogate=10))
    xr.testing.assert_identical(lazy.compute(), mask)


@pytest.mark.parametrize("dim", [None, "cell", []])
def test_the_largest_z_score_is_taken_over_the_family_as_by_hand(dim):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(30, 4, 40)) * rng.uniform(1, 9, (30, 4, 1))
    values[..., 0] *= 3
    kept = xr.DataArray(values[..., 1:], dims=["cell", "lag", "surrogate"])
    erte = values[..., 0] - kept.mean("surrogate")
    result = xr.Dataset({"erte": erte, "p_value": 0 * erte, "surrogate_rte": kept})
    z = stats.zscore(values, axis=-1)
    axes = {"None": (0, 1), "cell": 0, "[]": ()}[str(dim)]
    p_values = (1 + (z[..., 1:].max(axis=axes, keepdims=True) >= z[..., :1]).sum(axis=-1)) / 40
    found = xrte.significant(result, level=0.1, method="max", dim=dim)
    assert found.any()
    np.testing.assert_array_equal(found, p_values <= 0.1)


def test_it_says_what_it_needs():
    ds = linked()
    with pytest.raises(ValueError, match="keep_surrogates=True"):
        xrte.significant(quick(ds.A, ds.B), method="max")
    with pytest.raises(ValueError, match="Leave stop_after out"):
        quick(ds.A, ds.B, keep_surrogates=True, stop_after=2)
    with pytest.warns(UserWarning, match="surrogates=19 or more"):
        assert not xrte.significant(quick(ds.A, ds.B, keep_surrogates=True)).any()
