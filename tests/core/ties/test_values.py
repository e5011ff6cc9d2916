"""Values as files hold them give the clean result, or a status that names the cause."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ar, assert_same_numbers, flags, linked, quick, series

import xrte
from xrte.core.ties import rounding


def dither(values, differences, rng):
    step, status = rounding.rounding_of(values, differences)
    return rounding.dither(values, step, rng), status


@pytest.fixture(scope="module")
def ds():
    return linked(10_000)


@pytest.fixture(scope="module")
def clean(ds):
    return quick(ds.A, ds.B)


@pytest.mark.parametrize("factor", [1e5, 1e-5, 1e200, 1e-200])
def test_units_do_not_matter(ds, clean, factor):
    for result in quick(ds.A * factor, ds.B), quick(ds.A, (ds.B + 3) * factor):
        xr.testing.assert_allclose(result, clean, rtol=1e-7)


STORAGE = {
    "rounded to 0.1": lambda v: v.round(1),
    "float32 kelvin": lambda v: (v + 288.15).astype("float32"),
    "float32 kelvin in tenths": lambda v: (v.round(1) + 273.15).astype("float32"),
    "int8": lambda v: (v * 20).round().astype("int8"),
    "uint16": lambda v: (v * 10 + 500).round().astype("uint16"),
    "whole degrees Fahrenheit in Celsius": lambda v: ((v * 9 + 60).round() - 32) / 1.8,
}


@pytest.mark.parametrize("kind", STORAGE)
def test_rounding_hardly_moves_erte(ds, clean, kind):
    result = quick(STORAGE[kind](ds.A), STORAGE[kind](ds.B))
    assert abs(result.erte - clean.erte).max() < 0.03
    assert result.status == 0


def test_packed_int16(ds, clean, tmp_path):
    packing = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 280.0, "_FillValue": -32767}
    (ds + 280).to_netcdf(tmp_path / "packed.nc", encoding=dict.fromkeys("AB", packing))
    with xr.open_dataset(tmp_path / "packed.nc") as packed:
        assert abs(quick(packed.A, packed.B).erte - clean.erte).max() < 0.03


@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize(
    ("freq", "calendar"), [("MS", "noleap"), ("D", "standard"), ("6h", "noleap")]
)
def test_the_step_is_found_behind_anomalies(freq, calendar, trend):
    time = xr.date_range("1950", periods=6000, freq=freq, calendar=calendar)
    ds = linked(time)
    readings = (2 * ds + 9 * np.sin(ds.time.dt.dayofyear / 58.1)).round().astype("float32")
    hidden = xrte.anomalies(readings, trend=trend)
    # The same data with the rounding undone by hand, before the grid is hidden. Each dither is
    # noisy, so several are averaged.
    errors = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 10, 6000))
    errors = xr.Dataset({name: (["draw", "time"], e) for name, e in zip("AB", errors, strict=True)})
    by_hand, options = xrte.anomalies(readings + errors, trend=trend), {"k": 5, "surrogates": 0}
    expected = quick(by_hand.A, by_hand.B, **options).entropy.mean("draw")
    draws = xr.concat([quick(hidden.A, hidden.B, seed=s, **options) for s in range(10)], "draw")
    assert abs(draws.entropy.mean("draw") - expected).max() < 0.04
    assert (draws.status == 0).all()
    assert not (
        abs(quick(hidden.A, hidden.B, ties="keep", **options).entropy - expected) < 0.2
    ).all()


def test_a_grid_too_blurred_to_find_is_flagged(ds):
    blurred = (2 * ds.B).round() + 0.02 * np.random.default_rng(0).normal(size=10_000)
    assert "ties" in flags(quick(ds.A, blurred))


@pytest.mark.parametrize("hold", [2, 4, 30])
def test_forward_filled_values_are_flagged(ds, hold):
    filled = series(np.repeat(ds.B.values, hold)[:10_000])
    for values in filled, filled.round(1), filled + 1e-3 * np.sin(ds.time / 500):
        assert "stale_values" in flags(quick(ds.A, values, surrogates=0))


@pytest.mark.parametrize("step", [0.001, 0.1, 1])
@pytest.mark.parametrize("n", [400, 20_000])
def test_dither_stays_within_the_rounding_step(step, n):
    rng = np.random.default_rng(0)
    values = (rng.normal(size=n) / step).round() * step
    spread, _ = dither(values, [np.diff(values)], rng)
    assert len(np.unique(spread)) == n
    if n * step > 10:  # Otherwise ties are too rare to show the grid, or to matter.
        assert 0.49 * step < abs(spread - values).max() <= 0.5 * step


def test_continuous_values_are_left_alone():
    rng = np.random.default_rng(0)
    for n in [12, 30, 100, 3000] * 50:
        values = rng.standard_t(2, n) ** rng.choice([1, 3])
        spread, status = dither(values, [np.diff(values)], rng)
        np.testing.assert_array_equal(spread, values)
        assert not status


@pytest.mark.parametrize(("tick", "mass"), [(0.001, 0), (0.0625, 0), (0.25, 0), (1, 512)])
def test_returns_of_rounded_prices_match_those_dithered_by_their_tick(ds, tick, mass):
    prices = (50 * np.exp((0.004 * (ds - ds.mean())).cumsum("time")) / tick).round() * tick
    returns = xrte.log_returns(prices)
    errors = np.random.default_rng(0).uniform(-tick / 2, tick / 2, (2, 10_000))
    expected = quick(returns.A + errors[0] / prices.A, returns.B + errors[1] / prices.B)
    result = quick(returns.A, returns.B)
    assert abs(result.erte - expected.erte).max() < 0.03
    assert result.status == mass


@pytest.mark.parametrize("digits", [1, 12])
def test_dry_days_get_a_status_and_the_binned_estimator_takes_them(ds, digits):
    rain = (5 * ds.B).clip(min=0).round(digits)
    with pytest.warns(xrte.StatusWarning, match='point_mass.*estimator="binned"'):
        xrte.transfer(ds.A, rain, surrogates=0)
    binned = quick(ds.A, rain, estimator="binned", surrogates=19)
    assert (binned.status, binned.p_value.sel(alpha=1)) == (0, 0.05)


def test_two_point_masses_are_not_mistaken_for_a_grid():
    rng = np.random.default_rng(0)
    cloud_cover = rng.normal(50, 200, 3000).clip(0, 100)
    spread, status = dither(cloud_cover, [np.diff(cloud_cover)], rng)
    assert abs(spread - cloud_cover).max() < 1
    assert status


@pytest.mark.parametrize("digits", [2, 12])
def test_dry_days_beside_days_with_a_trace_are_a_point_mass(ds, digits):
    rain = xr.where(ds.B < -0.3, 0, xr.where(ds.B < 0.3, 0.21, ds.B)).round(digits)
    assert "point_mass" in flags(quick(ds.A, rain, surrogates=0))


def test_mixed_precision_is_flagged(ds):
    mixed = xr.where(ds.time < 5000, (3 * ds.B).round(), (3 * ds.B).round(2))
    assert "ties" in flags(quick(ds.A, mixed))


@pytest.mark.parametrize("coarse", [0.5, 5 / 9, 1])
def test_a_coarser_grid_in_part_of_a_record_is_dithered_too(ds, coarse):
    degrees = 4 * ds
    mixed = xr.where(ds.time < 5000, (degrees / coarse).round() * coarse, degrees).round(1)
    result, exact = (quick(d.A, d.B) for d in (mixed, degrees))
    assert abs(result.entropy - exact.entropy).max() < 0.1
    assert abs(result.erte - exact.erte).max() < 0.03


def test_a_rounded_oscillation_is_dithered_by_its_own_step_only():
    values = np.sin(0.7 * np.arange(20_000)).round(3)
    spread, _ = dither(values, [np.diff(values)], np.random.default_rng(0))
    assert abs(spread - values).max() < 0.000501


def test_pooled_members_are_each_dithered_at_their_own_precision():
    ds = xrte.processes.linear(n=3000, runs=4)
    mixed = xr.where(ds.run == 0, (4 * ds).round() / 4, ds.round(3))
    result, clean = (quick(d.A, d.B, pool="run") for d in (mixed, ds))
    assert abs(result.entropy - clean.entropy).max() < 0.03
    assert result.status == 0


def test_categories_are_flagged(ds):
    assert flags(quick(ds.A > 0, ds.B)) == {"ties"}


def test_kept_ties_are_flagged(ds):
    assert "ties" in flags(quick(ds.A.round(3), ds.B, ties="keep"))


def test_infinities_count_as_missing_and_are_flagged():
    ds = linked()
    bad = ds.time % 50 == 7
    result = quick(ds.A.where(~bad, np.inf), ds.B.where(ds.time != 3, -np.inf))
    expected = quick(ds.A.where(~bad), ds.B.where(ds.time != 3))
    assert_same_numbers(result.drop_vars("status"), expected.drop_vars("status"))
    assert flags(result) == {"infinite_values"}


@pytest.mark.parametrize("code", [9.96921e36, 1e20, -1e30, -99.99, -999, 9999])
@pytest.mark.parametrize("count", [1, 200])
@pytest.mark.parametrize("estimator", ["knn", "binned", "gaussian"])
def test_an_unmasked_fill_value_gives_nan_and_a_status(code, count, estimator):
    ds = linked(pd.date_range("1990", periods=300, freq="MS"))
    target = ds.B.copy()
    target[50 : 50 + count] = code
    for values in target, xrte.anomalies(target):
        result = quick(ds.A, values.astype("float32"), estimator=estimator)
        assert flags(result) == {"fill_value"}
        assert result.erte.isnull().all()


def test_heavy_tails_are_not_fill_values():
    data = xr.DataArray(
        np.random.default_rng(0).standard_cauchy((2, 300, 200)), dims=["x", "run", "time"]
    )
    assert (quick(data[0], data[1], surrogates=0).status == 0).all()


@pytest.mark.filterwarnings("ignore:.*too few cycles")
@pytest.mark.parametrize(("freq", "period"), [("MS", 12), ("D", 365.25), ("3h", 8)])
def test_a_shared_cycle_is_flagged_until_it_is_removed(freq, period):
    ds = linked(pd.date_range("1900", periods=4000, freq=freq), eta=0)
    angle = series(2 * np.pi * np.arange(4000) / period)
    source, target = ds.A + 2 * np.sin(angle), ds.B + np.cos(angle)
    with pytest.warns(xrte.StatusWarning, match=r"seasonal_cycle.*xrte\.anomalies"):
        xrte.transfer(source, target, surrogates=0)
    assert quick(ds.A, target).status == 0
    assert quick(xrte.anomalies(source), xrte.anomalies(target)).status == 0


def test_prices_are_flagged_and_their_returns_are_not():
    ds = xrte.processes.linear(n=1000, runs=100, a=0, b=0)
    prices = np.exp(0.01 * ds.cumsum("time"))
    with pytest.warns(xrte.StatusWarning, match=r"random_walk.*xrte\.log_returns"):
        assert (prices.rte.transfer("A", "B", surrogates=0).status == 4096).mean() > 0.95
    returns = xrte.log_returns(prices)
    assert (quick(returns.A, returns.B, surrogates=0).status == 0).all()


def test_persistent_or_smooth_series_are_not_random_walks():
    source, target = ar(np.random.default_rng(0), 0.9, (2, 600))
    assert quick(source, target).status == 0
    waves = np.sin(np.arange(2000) / [[40], [53]]) + np.sin(np.arange(2000) / [[31], [67]])
    assert "random_walk" not in flags(quick(*waves))


def test_too_many_dimensions_for_the_rows_are_flagged():
    ds = linked(300)
    assert quick(ds.A, ds.B, target_history=2).status == 0
    with pytest.warns(xrte.StatusWarning, match="high_dimension"):
        ds.rte.transfer("A", "B", target_history=4, source_history=4, surrogates=0)
