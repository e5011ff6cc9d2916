"""The KD-tree is exact. SciPy's tree and all-pairs distances are the oracles."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from xrte.core.search.counts import count_within
from xrte.core.search.neighbours import kth_distances

CLOUDS = {
    "gaussian": lambda rng, d, n: rng.normal(size=(d, n)),
    "cauchy": lambda rng, d, n: rng.standard_cauchy((d, n)),
    "wild": lambda rng, d, n: rng.standard_cauchy((d, n)) ** 5,
    "lattice": lambda rng, d, n: rng.integers(4, size=(d, n)) * 1.0,
    "half duplicates": lambda rng, d, n: rng.normal(size=(d, n)) * (rng.random(n) < 0.5),
    "one point": lambda rng, d, n: np.ones((d, n)),
    "flat": lambda rng, d, n: rng.normal(size=(d, 1)) * rng.normal(size=n),
    "sorted": lambda rng, d, n: np.sort(rng.normal(size=(d, n))),
    "clusters": lambda rng, d, n: 1e-6 * rng.normal(size=(d, n)) + rng.integers(3, size=n) * 1e3,
}


@pytest.mark.parametrize("kind", CLOUDS)
@pytest.mark.parametrize("d", [1, 2, 3, 6, 25])
@pytest.mark.parametrize("maximum_norm", [False, True])
def test_distances_equal_scipys(kind, d, maximum_norm):
    cloud, ks = CLOUDS[kind](np.random.default_rng(d), d, 1501), np.array([1, 3, 50, 700])
    expected = cKDTree(cloud.T).query(cloud.T, ks + 1, p=np.inf if maximum_norm else 2)[0].T
    for count in range(1, 5):  # The largest k steers the search, so each takes a turn.
        found = kth_distances(cloud[None], np.arange(1501.0), ks[:count], 0, maximum_norm)[0]
        np.testing.assert_allclose(found if maximum_norm else found**0.5, expected[:count], 1e-14)


# The chance that a row has a later time than the one before. Pooled members share their times.
NEW_STEP = st.sampled_from([1.0, 0.5, 0.05])
CLOCKS = {
    "as given": lambda rng, times: times,
    "members end to end": lambda rng, times: np.resize(times[: len(times) // 3 + 1], len(times)),
    "shuffled": lambda rng, times: rng.permutation(times),
}


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    d, n = draw(st.integers(1, 5)), draw(st.integers(1, 400))
    kinds = draw(st.lists(st.sampled_from(list(CLOUDS)), min_size=1, max_size=3))
    clouds = np.stack([CLOUDS[kind](rng, d, n) for kind in kinds])
    times = np.cumsum(rng.integers(1, 4, n) * (rng.random(n) < draw(NEW_STEP))) * 1.0
    times = draw(st.sampled_from(list(CLOCKS.values())))(rng, times)
    return clouds, times, draw(st.integers(0, 60)), rng


def admissible_distances(cloud, times, window, metric):
    allowed = np.abs(times[:, None] - times) > window
    return np.where(allowed, cdist(cloud.T, cloud.T, metric), np.inf)


@given(problems(), st.sets(st.integers(1, 90), min_size=1, max_size=4))
def test_the_theiler_window_excludes_rows_close_in_time(problem, ks):
    clouds, times, window, _ = problem
    ks = np.array(sorted(ks))
    for cloud, found in zip(clouds, kth_distances(clouds, times, ks, window), strict=True):
        ordered = np.sort(admissible_distances(cloud, times, window, "sqeuclidean"))
        ordered = np.pad(ordered, [(0, 0), (0, 90)], constant_values=np.inf)
        np.testing.assert_allclose(found, ordered[:, ks - 1].T, rtol=1e-14)


@pytest.mark.parametrize("kind", ["gaussian", "wild", "lattice", "sorted"])
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("d", [1, 2])
def test_long_series_keep_to_the_window_on_any_clock(kind, clock, d):
    rng, n, ks = np.random.default_rng(d), 2003, np.array([1, 9, 50])
    cloud, times = CLOUDS[kind](rng, d, n), CLOCKS[clock](rng, np.arange(float(n)))
    rows = rng.choice(n, 100, replace=False)
    squared = cdist(cloud.T[rows], cloud.T, "sqeuclidean")
    for window in 0, 30, 650:
        allowed = np.abs(times[rows, None] - times) > window
        expected = np.sort(np.where(allowed, squared, np.inf))[:, ks - 1].T
        found = kth_distances(cloud[None], times, ks, window)[0]
        np.testing.assert_allclose(found[:, rows], expected, rtol=1e-14)


@pytest.mark.parametrize("kind", CLOUDS)
def test_a_long_line_has_the_distances_of_scipys_tree(kind):
    cloud, ks = CLOUDS[kind](np.random.default_rng(0), 1, 2003), np.array([1, 8, 50, 2002, 2003])
    expected = cKDTree(cloud.T).query(cloud.T, ks + 1, p=np.inf)[0].T
    found = kth_distances(cloud[None], np.arange(2003.0), ks, 0, maximum_norm=True)[0]
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("n", [20, 2003])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_points_that_are_not_finite_are_refused(n, bad):
    with pytest.raises(ValueError, match="NaN or infinite"):
        kth_distances(np.full((1, 1, n), bad), np.arange(float(n)), np.array([1]), 0)


@given(problems())
def test_counts_are_of_points_strictly_inside_the_radius(problem):
    clouds, times, window, rng = problem
    # Radii that are themselves distances put a point exactly on each boundary.
    radii = np.abs(clouds - clouds[..., rng.permutation(len(times))]).max(axis=1)
    counts = count_within(clouds, times, radii, window)
    for cloud, radius, count in zip(clouds, radii, counts, strict=True):
        distances = admissible_distances(cloud, times, window, "chebyshev")
        np.testing.assert_array_equal(count, (distances < radius[:, None]).sum(axis=1))


def test_memory_does_not_grow_with_n_times_k():
    cloud, times = np.random.default_rng(0).normal(size=(1, 2, 10_000)), np.arange(10_000.0)
    kth_distances(cloud, times, np.array([1]), 0)
    tracemalloc.start()
    kth_distances(cloud, times, np.array([2000]), 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.05 * 10_000 * 2000 * 8
