"""The float32 pass over long clouds changes no bit of the result."""

import numpy as np
import pytest
from scipy.spatial import cKDTree
from test_search import CLOCKS, CLOUDS

from xrte.core.search import neighbours
from xrte.core.search.float32_pass import float32_pass
from xrte.core.search.neighbours import kth_distances
from xrte.core.search.tree import plant

HARD_FOR_FLOAT32 = {
    "near ties": lambda rng, d, n: rng.integers(40, size=(d, n)) + 1e-7 * rng.normal(size=(d, n)),
    "two far blobs": lambda rng, d, n: rng.normal(size=(d, n)) + 3e3 * rng.integers(2, size=n),
    "far from zero": lambda rng, d, n: 1e9 + rng.normal(size=(d, n)),
    "huge units": lambda rng, d, n: 1e120 * rng.normal(size=(d, n)),
    "tiny units": lambda rng, d, n: 1e-120 * rng.normal(size=(d, n)),
    "mixed units": lambda rng, d, n: rng.normal(size=(d, n)) * 1e-15 ** np.arange(d)[:, None],
    "an outlier": lambda rng, d, n: rng.normal(size=(d, n)) + 1e21 * (np.arange(n) == 5),
}


def assert_same_with_the_pass(monkeypatch, *search):
    without = kth_distances(*search)
    with monkeypatch.context() as patch:
        patch.setattr(neighbours, "_VERY_LONG", 0)
        np.testing.assert_array_equal(kth_distances(*search), without)


@pytest.mark.parametrize("kind", CLOUDS | HARD_FOR_FLOAT32)
@pytest.mark.parametrize(("d", "n"), [(2, 2003), (3, 2016), (3, 2027)])
def test_any_cloud_has_the_same_bits(kind, d, n, monkeypatch):
    rng, make = np.random.default_rng(n), (CLOUDS | HARD_FOR_FLOAT32)[kind]
    clouds = np.stack([make(rng, d, n), make(rng, d, n)])
    for ks, window in ([3, 50], 0), ([1, 2, 6, 20], 7):
        assert_same_with_the_pass(monkeypatch, clouds, np.arange(float(n)), np.array(ks), window)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("start", [0, -(2**23) + 1, 2**30])
def test_any_clock_has_the_same_bits(clock, start, monkeypatch):
    rng = np.random.default_rng(0)
    cloud = rng.normal(size=(1, 2, 2003)).cumsum(axis=-1)
    times = CLOCKS[clock](rng, start + np.arange(2003.0))
    for window in 0, 30, 1500:
        assert_same_with_the_pass(monkeypatch, cloud, times, np.array([2, 9]), window)


@pytest.mark.parametrize("d", [2, 3])
def test_it_solves_nearly_all_of_an_ordinary_cloud_exactly(d):
    n, ks = 8000, np.array([3, 50])
    cloud, out = 300 + np.random.default_rng(d).normal(size=(d, n)), np.zeros((1, 2, n))
    forest = plant(cloud[None], np.arange(float(n)), 16)
    solved = forest.order[float32_pass(forest, ks, 0, True, 1.5, out) == 0]
    assert len(solved) > 0.98 * n
    expected = cKDTree(cloud.T).query(cloud.T[solved], ks + 1)[0].T
    np.testing.assert_allclose(out[0][:, solved] ** 0.5, expected, rtol=1e-14)
