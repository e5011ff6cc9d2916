"""Entropies, networks, rolling windows, and the choice of parameters."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ar, assert_same_numbers, flags, linked, quick, series
from scipy.signal import lfilter

import xrte
from xrte import exact, processes

COVARIANCE = [[4, 1.5, 0], [1.5, 1, 0.01], [0, 0.01, 0.01]]


@pytest.mark.parametrize("metric", ["mahalanobis", "euclidean"])
def test_the_entropy_of_a_normal_cloud_in_its_own_units(metric):
    x, alpha = processes.normal(covariance=COVARIANCE, n=100_000).x, [0.9, 1, 2, 3]
    result = x.rte.entropy(feature_dim="feature", alpha=alpha, k=8, metric=metric)
    expected = exact.normal_entropy(covariance=COVARIANCE, alpha=alpha)
    np.testing.assert_allclose(result.entropy, expected, atol=0.05)


@pytest.mark.parametrize(("nu", "d"), [(1, 1), (1, 3), (4, 2)])
def test_the_entropy_of_student_t_and_cauchy_clouds(nu, d):
    x, alpha = processes.student_t(nu=nu, d=d, n=100_000).x, [1, 1.5, 2]
    result = xrte.entropy(x, feature_dim="feature", alpha=alpha, k=5, metric="euclidean")
    np.testing.assert_allclose(
        result.entropy, exact.student_t_entropy(nu=nu, d=d, alpha=alpha), atol=0.06
    )


def test_entropy_is_lazy_broadcasts_and_flags_bad_cells(no_compute):
    x = processes.linear(n=500, runs=3).A
    x = x.where(x.run != 1)
    with no_compute():
        lazy = xrte.entropy(x.chunk(time=99), k=[4, 9])
    xr.testing.assert_identical(lazy.compute(), xrte.entropy(x, k=[4, 9]))
    assert flags(lazy.sel(run=1)) == {"no_data"}
    np.testing.assert_allclose(xrte.entropy(8 * x, k=[4, 9]).entropy, lazy.entropy + 3)
    with pytest.raises(ValueError, match="gives no entropies"):
        xrte.entropy(x, estimator="ksg")


def test_conditional_entropy_and_mutual_information_of_gaussians():
    z, a, b = map(series, np.random.default_rng(0).normal(size=(3, 50_000)))
    ds, options = xr.Dataset({"x": z + a, "y": z + b, "z": z}), {"alpha": [1, 2], "k": 10}
    left = ds.rte.conditional_entropy("x", "z", **options).conditional_entropy
    np.testing.assert_allclose(left, exact.normal_entropy(d=1, alpha=[1, 2]), atol=0.03)
    shared = ds.rte.mutual_information("x", "y", **options).mutual_information
    np.testing.assert_allclose(shared, -np.log2(1 - 0.5**2) / 2, atol=0.03)
    given_z = ds.rte.mutual_information("x", "y", condition="z", **options).mutual_information
    np.testing.assert_allclose(given_z, 0, atol=0.03)


def test_transfer_is_a_conditional_mutual_information():
    ds, options = linked(), {"alpha": [0.5, 2], "k": 4, "theiler": 3}
    past = ds.shift(time=1)
    information = xrte.mutual_information(ds.B, past.A, condition=past.B, **options)
    np.testing.assert_allclose(information.mutual_information, quick(ds.A, ds.B, **options)["rte"])


def test_alpha_tells_the_tail_from_the_centre():
    ds = processes.tail_and_centre(n=10_000)
    options = {"alpha": [0.3, 3], "k": 10, "surrogates": 5}
    tail = ds.rte.transfer("T", "B", condition="M", **options).erte
    centre = ds.rte.transfer("M", "B", condition="T", **options).erte
    assert tail[0] > centre[0]
    assert tail[0] > 3 * tail[1]
    assert centre[1] > centre[0]


@pytest.fixture(scope="module")
def chain():
    """X → Y → Z, with X persistent enough to show through Y."""
    rng = np.random.default_rng(0)
    x = ar(rng, 0.9, 2000)
    y = np.roll(x, 1) + rng.normal(size=2000)
    z = np.roll(y, 1) + rng.normal(size=2000)
    return xr.Dataset({"X": series(x), "Y": series(y), "Z": series(z)})


def links(result):
    mask = result.rte.significant(level=0.01, method="none").to_series()
    return {source + target for source, target in mask.index[mask]}


@pytest.mark.parametrize("estimator", ["knn", "ksg", "gaussian"])
def test_the_conditional_network_drops_the_indirect_link(chain, estimator):
    options = {"estimator": estimator, "alpha": 1, "surrogates": 99, "stop_after": 2}
    assert links(chain.rte.network(**options)) >= {"XY", "YZ", "XZ"}
    assert links(chain.rte.network(conditional=True, **options)) == {"XY", "YZ"}


def test_each_pair_of_a_network_is_that_transfer(chain, no_compute):
    ds, options = chain.isel(time=slice(300)), {"alpha": [0.8, 1, 2], "surrogates": 5}
    pairwise, conditional = (ds.rte.network(conditional=c, **options) for c in (False, True))
    assert pairwise.erte.dims == ("source", "target", "alpha")
    assert_same_numbers(pairwise.sel(source="X", target="Z"), quick(ds.X, ds.Z))
    assert_same_numbers(conditional.sel(source="X", target="Z"), quick(ds.X, ds.Z, condition=ds.Y))
    assert flags(conditional.sel(source="Y", target="Y")) == {"source_is_target"}
    given = ds.rte.network(condition="Y", **options)
    assert_same_numbers(given.sel(source="X", target="Z"), conditional.sel(source="X", target="Z"))
    stacked = ds.to_dataarray("ticker")
    with no_compute():
        lazy = stacked.chunk(ticker=1).rte.network(conditional=True, **options)
    xr.testing.assert_equal(lazy.compute(), conditional)
    xr.testing.assert_equal(
        xr.Dataset({"p": stacked}).rte.network(along="ticker", **options), pairwise
    )
    xr.testing.assert_equal(xrte.network(ds.to_dataframe(), **options), pairwise)


def test_a_network_says_what_it_needs(chain):
    with pytest.raises(ValueError, match="two or more"):
        chain.rte.network(["X", "X"])
    with pytest.raises(ValueError, match="not a variable"):
        chain.rte.network(["X", "W"])
    with pytest.raises(ValueError, match="along="):
        chain.to_dataarray("ticker").expand_dims(run=2).rte.network()


def test_net_transfer_is_both_directions_and_their_difference(no_compute, tmp_path):
    ds = processes.gridded(n=150, shape=(3, 3))
    with no_compute():
        result = ds.chunk().rte.net_transfer("source", "field", alpha=[0.8, 1, 2], surrogates=5)
    forward, reverse = quick(ds.source, ds.field), quick(ds.field, ds.source)
    assert_same_numbers(result.drop_vars("net").sel(direction="reverse"), reverse)
    np.testing.assert_array_equal(result.net, forward.erte - reverse.erte)
    assert result["source"].values.tolist() == ["source", "field"]
    xr.testing.assert_equal(result.rte.write(tmp_path / "net.zarr"), result)


def test_a_rolling_estimate_finds_a_coupling_that_switches_on_halfway():
    source, noise = np.random.default_rng(0).normal(size=(2, 3000))
    target = noise + (np.arange(3000) >= 1500) * np.roll(source, 1)
    erte = xrte.rolling_transfer(source, target, window=500, step=250, alpha=1, surrogates=9).erte
    assert abs(erte.sel(time=slice(1499))).max() < 0.1
    assert abs(erte.sel(time=slice(1999, None)) - 0.5).max() < 0.15


@pytest.mark.parametrize("estimator", ["knn", "binned"])
def test_a_window_uses_nothing_but_its_own_stretch(estimator, no_compute):
    ds = linked(pd.date_range("2000", periods=400)).round(1).drop_isel(time=[150, 151])
    options = {
        "estimator": estimator,
        "lag": [1, 2],
        "where": ds.A < 2,
        "surrogates": 5,
        "alpha": 1,
    }
    with no_compute():
        result = ds.chunk(time=77).rte.rolling_transfer("A", "B", window=120, step=90, **options)
    np.testing.assert_array_equal(result.time, ds.time[119::90])
    for number, start in enumerate(range(0, 279, 90)):
        part = ds.isel(time=slice(start, start + 120))
        assert_same_numbers(result.isel(time=number), quick(part.A, part.B, **options))
    with pytest.raises(ValueError, match="longer than"):
        ds.rte.rolling_transfer("A", "B", window=500)


@pytest.mark.parametrize(("freq", "zone"), [("D", "CET"), ("h", "UTC")])
def test_windows_with_a_time_zone_can_be_saved(tmp_path, freq, zone):
    stamps = pd.date_range("2021-10-25", periods=200, freq=freq, tz="CET")
    result = linked(stamps).rte.rolling_transfer("A", "B", window=100, surrogates=0)
    result.to_netcdf(tmp_path / "windows.nc")
    time = xr.load_dataset(tmp_path / "windows.nc").time
    assert time.time_zone == zone
    assert (time.to_index().tz_localize(zone) == stamps[99:]).all()


def test_windows_share_the_input():
    ds, options = linked(20_000), {"estimator": "binned", "surrogates": 0, "alpha": 1}
    quick(ds.A, ds.B, **options)
    tracemalloc.start()
    result = ds.rte.rolling_transfer("A", "B", window=10_000, step=20, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.25 * result.time.size * 10_000 * 2 * 8


def test_calibrate_makes_process_1b_satisfy_the_conditions():
    ds = processes.linear(noise_std=0.01, n=10_000)
    calibration = ds.rte.calibrate("A", "B", **xrte.PAPER)
    trials = calibration.trials
    assert not trials.reliable.isel(trial=0).any()
    assert trials.accepted.values.tolist() == [False] * (trials.trial.size - 1) + [True]
    first_round = trials.isel(trial=trials.source_history == 1).k.max("alpha")
    assert first_round.values.tolist() == [20, 100, 300, 999]
    result = ds.rte.transfer("A", "B", **calibration.settings)
    assert result.reliable.all()
    assert (result.rea <= 1).all()
    assert "only an apparent transfer" in calibration.message


def test_calibrate_does_not_search_for_a_sign_or_a_size():
    ds = processes.linear(eta=0, n=500, runs=12)
    calibrations = [ds.sel(run=run).rte.calibrate("A", "B") for run in ds.run]
    assert all(c.trials.trial.size == 1 and c.settings["k"] == "auto" for c in calibrations)
    assert 0 < sum("third reliability condition fails" in c.message for c in calibrations) < 12
    assert "p_value" not in calibrations[0].trials


def test_calibrate_says_when_nothing_works(tmp_path):
    ds = processes.linear(noise_std=0.01, n=1500)
    calibration = ds.rte.calibrate("A", "B", condition=ds.A.shift(time=9), max_history=2)
    assert not calibration.found
    assert not calibration.trials.accepted.any()
    assert calibration.trials.condition_history.max() == 2
    calibration.trials.to_netcdf(tmp_path / "trials.nc")
    with pytest.raises(ValueError, match="Nothing works"):
        ds.rte.transfer("A", "B", **calibration.settings)
    assert "constant" in xrte.calibrate(ds.A, ds.B * 0).message


def test_markov_order_finds_linear_and_nonlinear_memory(no_compute):
    noise = np.random.default_rng(0).normal(size=(4, 1000))
    nonlinear = noise[3].copy()
    for t in range(2, 1000):
        nonlinear[t] += 2 * np.cos(1.5 * nonlinear[t - 2])
    linear = map(lfilter, [[1]] * 3, [[1, -0.7], [1, -1.2, 0.5], [1, 0, 0, -0.6]], noise)
    x = xr.DataArray([*linear, nonlinear, np.full(1000, np.nan)], dims=["cell", "time"])
    with no_compute():
        result = x.chunk().rte.markov_order(max_order=4)
    assert result.order.values.tolist() == [1, 2, 3, 2, 0]
