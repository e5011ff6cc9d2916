"""The random-walk screen, on series whose kind is known."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from xrte.core.sample.screening import is_random_walk
from xrte.time.axis import read_timeline

DAYS = 1825
TIMELINE = read_timeline(pd.date_range("2009", periods=DAYS), DAYS, "auto")
CYCLE = 4 * np.cos(2 * np.pi * np.arange(DAYS) / 365.25)
SHOCKS = np.random.default_rng(0).normal(size=(40, 1, DAYS))


def test_a_persistent_series_under_a_strong_cycle_is_no_random_walk():
    seas = CYCLE + lfilter([0.08], [1, -0.97], SHOCKS)
    assert not any(is_random_walk(sea, TIMELINE) for sea in seas)


def test_a_walk_under_a_strong_cycle_is_still_found():
    walks = CYCLE + 0.08 * SHOCKS.cumsum(axis=-1)
    assert sum(is_random_walk(walk, TIMELINE) for walk in walks) >= 36  # The test's size is 1%.
