"""Drifting bands are blurred, and nothing else is."""

import numpy as np
import pytest
from helpers import ar, quick, trials
from scipy import stats

import xrte
from xrte.core.sample.ranks import normal_scores
from xrte.core.spec.status import Status
from xrte.core.ties.bands import band_spacing

N = 1200


def slow(rng, memory, runs):
    return ar(rng, memory, (runs, N)) * np.sqrt(1 - memory**2)


def log_ranges(rng, logs, ticks=5):
    """The logarithm of a day's range, in whole ticks, over a drifting price."""
    price = 450 * np.exp(0.15 * slow(rng, 0.998, len(logs)))
    return np.log(np.maximum(1, np.round(ticks * np.exp(logs))) / price.round())


def test_a_slow_source_seldom_seems_to_drive_bands():
    rng = np.random.default_rng(0)
    target = log_ranges(rng, 0.3 * slow(rng, 0.99, 50) + 0.45 * rng.normal(size=(50, N)))
    source = 0.8 * slow(rng, 0.99, 50) + 0.7 * rng.normal(size=(50, N))
    result = quick(*trials(source, target), alpha=1, surrogates=19, stop_after=1)
    assert (result.p_value <= 0.05).sum() <= stats.binom.ppf(0.999, 50, 0.05)
    assert (result.status & Status.TIES).all()


def test_a_link_survives_the_blur():
    rng = np.random.default_rng(0)
    source, noise = rng.normal(size=(2, 4, N))
    target = log_ranges(rng, 0.3 * np.roll(source, 1, axis=1) + 0.45 * noise)
    exact = np.log2(1 + (0.3 / 0.45) ** 2) / 2
    assert float(quick(*trials(source, target), alpha=1).erte.mean()) == pytest.approx(
        exact, abs=0.05
    )


def spacing(values):
    return band_spacing(normal_scores(values[None])[0])


@pytest.mark.parametrize("ticks", [2, 5, 10])
def test_bands_are_found_behind_any_rising_function(ticks):
    rng = np.random.default_rng(0)
    for values in log_ranges(rng, 0.5 * rng.normal(size=(5, N)), ticks):
        assert spacing(values) == spacing(np.exp(2 * values)) > 0


def test_cycles_chaos_and_persistence_are_no_bands():
    rng, steps = np.random.default_rng(0), np.arange(N)
    series = [ar(rng, memory, N) for memory in (-0.99, 0, 0.9, 0.999)]
    for period in 2, 3, 4, 5.3, 7, 12, 24, 52, 365:
        wave = np.sin(2 * np.pi * steps / period + 0.3)
        series += [wave + noise * rng.normal(size=N) for noise in (0.001, 0.03, 0.3)]
        series.append(np.exp(2 * wave) * rng.normal(size=N))
    series.append(np.sign(ar(rng, 0.95, N)) + 0.1 * ar(rng, 0.5, N))
    series += [each.values.ravel() for each in xrte.processes.rossler(n=N).data_vars.values()]
    chaos = [0.1, 0.1]
    for _ in steps:
        chaos.append(1.4 - chaos[-1] ** 2 + 0.3 * chaos[-2])
    assert not any(map(spacing, [*series, np.array(chaos)]))
