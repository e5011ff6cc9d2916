"""Power means from binned moments, and the vector functions that they use."""

import math

import numpy as np
import pytest
from scipy.special import logsumexp

from xrte.core.estimators.power_means import log_power_means_of_volumes
from xrte.core.jit.compiling import kernel
from xrte.core.jit.elementary import exp, expm1, log
from xrte.core.jit.lanes import LANES, load, store


@kernel
def apply_all(x, logs, exps, excesses):
    for i in range(0, len(x), LANES):
        store(logs, i, log(load(x, i)))
        store(exps, i, exp(load(x, i)))
        store(excesses, i, expm1(load(x, i)))


def test_log_and_exp_agree_with_numpy_over_the_whole_range():
    rng = np.random.default_rng(0)
    edges = [0, -0.0, 1, 5e-324, 1.7e308, np.inf, -np.inf, np.nan]
    sizes = 10 ** rng.uniform(-320, 308, 8000)
    near = [rng.uniform(-760, 720, 8000), rng.normal(size=8000), 1 + 1e-9 * rng.normal(size=80)]
    x = np.concatenate([edges, sizes, -sizes, *near])
    found = np.empty((3, len(x)))
    apply_all(x, found[0], found[1], found[2])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found, [np.log(x), np.exp(x), np.expm1(x)], 1.5e-15, 1e-323)


def directly(logs, powers):
    return (logsumexp(logs[:, None] * powers[:, None], axis=-1) - math.log(logs.shape[1])) / powers


@pytest.mark.parametrize("n", [1, 7, 8, 371])
@pytest.mark.parametrize("spread", [1e-3, 1, 100])
@pytest.mark.parametrize("own_weights", [False, True])
def test_power_means_of_weighted_volumes_equal_the_direct_sum(n, spread, own_weights):
    rng = np.random.default_rng(n)
    squared = np.exp(spread * rng.normal(size=(3, n)))
    weights = rng.normal(size=(3, n) if own_weights else n)
    for powers in np.array([0.5]), np.array([0.9, -60.0]), np.linspace(-3.96, 0.97, 166):
        expected = directly(1.5 * np.log(squared) + weights, powers)
        found = log_power_means_of_volumes(squared, 3, weights, powers)
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12)


def test_no_digits_are_lost_near_power_zero():
    squared = np.random.default_rng(0).exponential(size=(1, 999))
    logs, powers = np.log(squared), np.array([0, 1e-15, -1e-12, 1e-9, -1e-8])
    found = log_power_means_of_volumes(squared, 2, np.zeros(999), powers)[0]
    np.testing.assert_allclose(found, logs.mean() + powers * logs.var() / 2, rtol=0, atol=1e-14)


def test_a_zero_counts_at_positive_powers_and_a_bad_row_spoils_only_itself():
    squared, powers = np.full((5, 10), 4.0), np.array([0.5, 0, -1])
    squared[0, :5], squared[1], squared[2, 0], squared[3, 0] = 0, 0, np.inf, np.nan
    expected = np.full((5, 3), np.nan)
    expected[0, 0], expected[4] = 0, math.log(4)
    found = log_power_means_of_volumes(squared, 2, np.zeros(10), powers)
    np.testing.assert_allclose(found, expected, atol=1e-14)


def test_a_row_has_the_same_bits_in_any_company():
    squared, powers = np.random.default_rng(0).exponential(size=(3, 99)), np.array([0.5, 0, -2])
    squared[2] **= 50
    together = log_power_means_of_volumes(squared, 2, np.zeros(99), powers)
    alone = log_power_means_of_volumes(squared[1:2], 2, np.zeros(99), powers)
    np.testing.assert_array_equal(alone, together[1:2])
