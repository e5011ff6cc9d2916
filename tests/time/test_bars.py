"""Intraday bars that keep to a timetable follow each other, whatever their lengths."""

import numpy as np
import pandas as pd
import pytest
from helpers import linked, quick

import xrte

DAYS = pd.bdate_range("2021-03-01", periods=50)
# Each timetable, and how many of its bars follow another without a gap.
TIMETABLES = {
    "short first bar": ("09:30 10:00 11:00 12:00 13:00 14:00 15:00", 6 * 50),
    "short last bar": ("10:30 11:30 12:30 13:30 14:30 15:30 16:00", 6 * 50),
    "uneven lunch": ("09:00 10:00 11:00 12:30 13:30 14:30", 4 * 50),
    "two bars a session": ("10:30 11:30 14:00 15:00", 3 * 50),
    "two bars a day": ("10:30 15:00", 50 + 40),
}


def bars(clock, zone=None):
    return pd.DatetimeIndex([f"{day.date()} {at}" for day in DAYS for at in clock.split()], tz=zone)


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize("kind", TIMETABLES)
def test_bars_follow_each_other_within_a_session(kind, zone):
    clock, following = TIMETABLES[kind]
    ds = linked(bars(clock, zone))
    assert quick(ds.A, ds.B, estimator="gaussian").n_samples == following
    returns = xrte.log_returns(np.exp(ds))
    assert returns.A.count() == following
    assert quick(returns.A, returns.B, estimator="gaussian").erte.notnull().all()


def test_a_missing_bar_is_a_gap():
    ds = linked(bars(TIMETABLES["short first bar"][0]).delete([1, 10]))
    assert quick(ds.A, ds.B, estimator="gaussian").n_samples == 6 * 50 - 4


def test_a_change_of_step_is_no_timetable():
    coarse = pd.date_range("2020", periods=400, freq="6h")
    ds = linked(coarse.union(pd.date_range(coarse[-1], periods=201, freq="3h")))
    assert quick(ds.A, ds.B, estimator="gaussian").n_samples == 200
