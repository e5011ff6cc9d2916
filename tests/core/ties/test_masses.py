"""Dry days and zero returns are found, also behind anomalies, and spread without loss."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import assert_calibrated, flags, quick, trials
from scipy import stats
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from scipy.special import entr, ndtr, ndtri

import xrte
from xrte.core.spec.status import Status
from xrte.core.ties.hidden_masses import hidden_masses
from xrte.core.ties.spreading import spread_ties
from xrte.core.timeline import Timeline
from xrte.time.axis import read_timeline

MEMORY, GAIN = 0.5, 0.7
DEVIATION = np.sqrt((GAIN**2 + 1) / (1 - MEMORY**2))


def driven(rng, shape):
    """White noise, and a first-order process that it drives, both with unit variance."""
    source, noise = rng.normal(size=(2, *shape[:-1], shape[-1] + 50))
    target = lfilter([1], [1, -MEMORY], GAIN * np.roll(source, 1, axis=-1) + noise)
    return source[..., 50:], target[..., 50:] / DEVIATION


def censored_transfer(dry):
    """Shannon's transfer in bits, by quadrature, when that share of the target is one value."""
    edges = DEVIATION * np.append(-np.inf, ndtri(dry) + np.linspace(0, 8, 200))
    source, weights = np.polynomial.hermite_e.hermegauss(21)
    weights, shares = weights / weights.sum(), (np.arange(100) + 0.5) / 100

    def chances(quantiles):
        past = DEVIATION * ndtri(quantiles)[:, None, None]
        return np.diff(ndtr(edges - MEMORY * past - GAIN * source[:, None]))

    def information(p):
        return entr(weights @ p).sum(axis=-1) - entr(p).sum(axis=-1) @ weights

    after_dry = information(chances(dry * shares).mean(axis=0))
    after_wet = information(chances(dry + (1 - dry) * shares)).mean()
    return (dry * after_dry + (1 - dry) * after_wet) / np.log(2)


def test_the_quadrature_gives_the_gaussian_value_when_nothing_is_censored():
    assert censored_transfer(1e-4) == pytest.approx(np.log2(1 + GAIN**2) / 2, abs=1e-3)


@pytest.mark.parametrize("dry", [0.2, 0.5, 0.8])
@pytest.mark.parametrize("gauge", [lambda v: v, lambda v: (5 * v**1.5).round(1), np.negative])
def test_a_censored_target_has_its_exact_transfer(dry, gauge):
    source, target = driven(np.random.default_rng(0), (4, 3000))
    result = quick(*trials(source, gauge((target - ndtri(dry)).clip(0))), alpha=1, surrogates=3)
    assert float(result.erte.mean()) == pytest.approx(censored_transfer(dry), abs=0.04)
    assert (result.status & Status.POINT_MASS).all()


def test_a_censored_source_has_its_exact_transfer():
    rng = np.random.default_rng(0)
    source = rng.normal(size=(4, 3000)).clip(0)
    target = np.roll(source, 1, axis=1) + rng.normal(size=source.shape)
    # The target is normal after a dry step and skew-normal after a wet one.
    x = np.linspace(-8, 12, 2001)
    density = (stats.norm.pdf(x) + stats.skewnorm.pdf(x, 1, scale=np.sqrt(2))) / 2
    exact = (entr(density).sum() * 0.01 - stats.norm.entropy()) / np.log(2)
    result = quick(*trials(source, target), alpha=1, surrogates=3)
    assert float(result.erte.mean()) == pytest.approx(exact, abs=0.04)


def test_a_censored_condition_screens_off_what_it_drives():
    rng = np.random.default_rng(0)
    rain = rng.normal(size=(4, 3000)).clip(0)
    source, target = 2 * rain + rng.normal(size=(2, *rain.shape))
    source, target, rain = trials(source, np.roll(target, 1, axis=1), rain)
    assert quick(source, target, alpha=1, surrogates=3).erte.mean() > 0.25
    assert abs(quick(source, target, condition=rain, alpha=1, surrogates=3).erte.mean()) < 0.02


def test_spreading_makes_no_link_between_series_that_are_dry_together():
    rng = np.random.default_rng(0)
    weather = rng.normal(size=(600, 120)) + 0.5 * rng.normal(size=(2, 600, 120))
    assert_calibrated(quick(*trials(*weather.clip(0)), alpha=1, surrogates=19).p_value)


@pytest.mark.parametrize(
    "censor",
    [
        lambda v: v.clip(0),
        lambda v: v.clip(max=0.5),
        lambda v: v.clip(-0.5, 0.5),
        lambda v: np.sign(v) * (abs(v) - 0.3).clip(0),
    ],
    ids=["floor", "ceiling", "both", "inside"],
)
def test_masses_continue_the_density_beside_them_and_keep_the_order(censor):
    rng = np.random.default_rng(0)
    values = censor(rng.uniform(-1, 1, 4000))
    spread, status = spread_ties(values[None], Timeline.counting(4000), rng)
    assert status == Status.POINT_MASS
    assert (np.diff(values[np.argsort(spread)]) >= 0).all()
    assert stats.kstest(spread - spread.min(), "uniform", (0, 2)).statistic < 0.04


CLIMATES = {"temperate": (0.3, 0), "monsoon": (2, -0.5), "desert": (0.5, -1.8)}


def annual_wave(time):
    return np.cos(xr.DataArray(time).dt.dayofyear.values / 58.1)


def rain_on(time, climate):
    source, target = driven(np.random.default_rng(0), (len(time),))
    swing, mean = CLIMATES[climate]
    wetness = target + mean + swing * annual_wave(time)
    rain = (5 * wetness.clip(0) ** 1.5).round(1).astype("float32")
    return [xr.DataArray(values, {"time": time}) for values in (source, rain)]


def held(series):
    timeline = read_timeline(series.indexes["time"], series.size, "auto")
    masses = hidden_masses(series.values.astype(float), timeline)
    return sum((mass.holds for mass in masses), np.zeros(series.size, bool))


@pytest.mark.parametrize("climate", CLIMATES)
@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("method", ["mean", "standardized"])
@pytest.mark.parametrize(("freq", "steps"), [("MS", 792), ("D", 4000)])
def test_dry_steps_are_found_behind_anomalies(freq, steps, method, trend, climate):
    source, rain = rain_on(pd.date_range("1950", periods=steps, freq=freq), climate)
    hidden = xrte.anomalies(rain, method=method, trend=trend).astype("float32")
    assert (held(hidden) == (rain == 0)).mean() > 0.9
    result, raw = (quick(source, each, alpha=1, surrogates=2) for each in (hidden, rain))
    assert "point_mass" in flags(result)
    assert abs(result.erte - raw.erte) < 0.1


@pytest.mark.parametrize("by", ["month", "dayofyear"])
@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_dry_days_are_found_behind_a_table_of_means(by, calendar):
    _, rain = rain_on(xr.date_range("1950", periods=7000, calendar=calendar), "temperate")
    means = rain.to_series().groupby(rain[f"time.{by}"].values).transform("mean")
    assert (held(rain - means.values) == (rain == 0)).mean() > 0.95


@pytest.mark.parametrize(("freq", "steps"), [("MS", 600), ("D", 800), ("D", 3000), ("ms", 900)])
def test_no_mass_is_seen_in_series_that_are_smooth_held_rounded_or_skewed(freq, steps):
    time = pd.date_range("1950", periods=steps, freq=freq)
    noise, wave = np.random.default_rng(0).normal(size=steps), annual_wave(time)
    for values in (
        np.arange(steps),
        wave + 1e-3 * noise,
        gaussian_filter1d(noise, 20),
        noise[np.arange(steps) // 30],
        (2 * noise + 5 * wave).round() - 5 * wave,
        np.exp(noise + wave),
    ):
        assert not held(xr.DataArray(values, {"time": time})).any()


def test_the_commonest_level_of_a_coarse_grid_is_no_mass():
    time = xr.date_range("1990", periods=6 * 365, calendar="noleap")
    rounded = np.random.default_rng(0).normal(0, 0.55, len(time)).round()
    assert not held(xrte.anomalies(xr.DataArray(rounded, {"time": time}))).any()


def test_pooled_members_each_have_their_own_baseline():
    source, rain = rain_on(pd.date_range("1800", periods=3000, freq="MS"), "temperate")
    source, rain = (
        xr.DataArray(each.values.reshape(5, 600), {"time": each.time[:600]}, ["member", "time"])
        for each in (source, rain)
    )
    hidden = xrte.anomalies(rain, trend=True)
    result, raw = (quick(source, each, pool="member", alpha=1) for each in (hidden, rain))
    assert "point_mass" in flags(result)
    assert abs(result.erte - raw.erte) < 0.04


def test_erte_is_missing_wherever_rte_is():
    source, rain = rain_on(pd.date_range("1950", periods=792, freq="MS"), "desert")
    result = quick(source, xrte.anomalies(rain), ties="keep")
    assert result["rte"].isnull().any()
    assert (result.erte.isnull() >= result["rte"].isnull()).all()
