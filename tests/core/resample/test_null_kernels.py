"""The kernels of the local null, against the formulas that they stand for."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from xrte.core.resample.local_null import _permute_within_strata, _ranking
from xrte.core.resample.phases import _find_drifts
from xrte.core.resample.residuals import _mean_around
from xrte.core.resample.stratified_fit import refined
from xrte.core.sample.strata import Strata


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_fit_takes_the_steps_that_help_and_is_least_squares_in_each_stratum(rng):
    labels, (x, useless, noise) = np.arange(300) % 5, rng.normal(size=(3, 300))
    values = labels * x + x * x + 0.1 * noise
    found = refined(values[None], [x[None], x[None] ** 2, useless[None]], Strata(labels), 1.0)[0]
    for rows in (labels == each for each in range(5)):
        fit = np.polyval(np.polyfit(x[rows], values[rows], 2), x[rows])
        np.testing.assert_allclose(found[rows], values[rows] - fit, atol=1e-12)
    np.testing.assert_array_equal(refined(noise[None], [x[None]], Strata(labels), 1.0)[0], noise)


def test_the_mean_around_a_row_leaves_it_out_and_stops_at_gaps(rng):
    times, values = np.r_[0:20, 23:30, 60, 90:99].astype(float), rng.normal(size=37)
    found = np.empty(37)
    _mean_around(values, times, 4.5, np.empty(38), found)
    near = (np.abs(times - times[:, None]) < 4.5) & ~np.eye(37, dtype=bool)
    np.testing.assert_allclose(found, near @ values / near.sum(axis=1).clip(1), atol=1e-12)


def test_a_drift_is_a_shrunken_circular_running_mean(rng):
    scores, pasts = rng.normal(size=(2, 80)) * np.linspace(0.1, 3, 80)
    grids, drifts = np.zeros((3, 80)), np.empty((2, 2, 40))
    _find_drifts(scores, pasts, np.arange(80), 7, grids, drifts)
    for found, values in zip(
        drifts, [abs(scores) / abs(scores).mean(), scores * pasts], strict=True
    ):
        values = (values - values.mean()).reshape(2, 40)
        means = uniform_filter1d(values, 7, mode="wrap")
        kept = 1 - (values**2).sum() / 7 / (means**2).sum() / 2
        np.testing.assert_allclose(found, means * np.sqrt(kept), atol=1e-12)


def test_each_stratum_gets_its_own_scores_in_the_order_of_the_guide(rng):
    strata, scores, guides = rng.integers(4, size=90), rng.normal(size=90), rng.normal(size=(3, 90))
    donors = _permute_within_strata(lambda _: guides, strata, _ranking(scores[None], strata), None)
    for guide, donor in zip(guides, donors, strict=True):
        np.testing.assert_array_equal(
            donor[np.lexsort((guide, strata))], np.lexsort((scores, strata))
        )
