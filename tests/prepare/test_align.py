"""`align` gives each period the right value, and is silent when there is nothing to doubt."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import flags, noise, quick
from sample_data import shipped

import xrte

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
DAYS = pd.date_range("2000", "2005-12-31")
MONTHS = pd.date_range("2000", "2005-12", freq="MS")


def test_align_keeps_common_trading_days():
    stocks = pd.read_csv(shipped("arch", "sp500.csv.gz"), index_col=0, parse_dates=True)["Close"]
    oil = pd.read_csv(shipped("arch", "wti.csv.gz"), index_col=0, parse_dates=True, na_values=".")
    expected = pd.concat([stocks, oil], axis=1, join="inner").dropna()
    a, b = xrte.align(stocks, oil)
    np.testing.assert_array_equal(a.time, expected.index)
    np.testing.assert_array_equal(np.column_stack([a, b.DCOILWTICO]), expected)
    returns = xrte.log_returns(a)
    assert returns.isnull().sum() <= 2  # The first day, and the closure of September 2001


@pytest.mark.parametrize(
    ("freq", "rule"), [("day", "D"), ("month", "MS"), ("QS", "QS"), ("year", "YS")]
)
def test_align_averages_over_a_coarser_period(freq, rule, no_compute):
    fine = noise(pd.date_range("2000", "2002-12-31 18:00", freq="6h"), cell=2)
    expected = fine.resample(time=rule).mean()
    with no_compute():
        lazy, coarse = xrte.align(fine.chunk(time=1000), expected.rename(time="date"), freq=freq)
    xr.testing.assert_allclose(lazy, expected)
    xr.testing.assert_equal(coarse, expected)


def test_align_matches_weeks_calendars_and_local_dates():
    mondays, fridays = (pd.date_range("2021-01-04", periods=9, freq=f) for f in ("W-MON", "W-FRI"))
    with pytest.warns(UserWarning, match="different points of the week"):
        assert xrte.align(noise(mondays), noise(fridays))[1].indexes["time"].equals(mondays)

    model = noise(xr.date_range("2000-03", periods=24, freq="ME", calendar="360_day"))
    a, b = xrte.align(model, noise(pd.date_range("2000", periods=24, freq="MS")))
    assert a.time.dt.calendar == b.time.dt.calendar == "360_day"
    np.testing.assert_array_equal(a, model[:22])

    tokyo = noise(pd.date_range("2021", periods=20, tz="Asia/Tokyo"))
    a, b = xrte.align(tokyo, noise(pd.date_range("2021", periods=20, tz="US/Eastern")))
    np.testing.assert_array_equal(a, b)


@pytest.mark.parametrize(
    ("time", "freq", "message"),
    [
        (pd.date_range("2000", periods=30, freq="MS"), None, "different steps.*freq="),
        (pd.date_range("2010", periods=30), None, "no day in common"),
        (pd.date_range("2000", periods=30), "fortnight", "Choose from"),
        (xr.date_range("2000", periods=30, calendar="360_day"), "day", "360_day"),
        (np.arange(30), "day", "needs dates"),
    ],
)
def test_align_refuses_what_it_cannot_match(time, freq, message):
    with pytest.raises(ValueError, match=message):
        xrte.align(noise(pd.date_range("2000", periods=30)), noise(time), freq=freq)


@pytest.mark.parametrize("how", ["mean", "last", "sum", "max", "min"])
def test_each_method_equals_pandas_whatever_the_chunks(how, no_compute):
    daily = noise(DAYS, cell=3).transpose().assign_attrs(units="mm")
    daily = daily.where(daily < 2).where(daily.cell > 0)
    expected = daily.T.to_pandas().resample("MS").agg(how)
    result = xrte.align(noise(MONTHS), daily, freq="month", how=how)[1]
    np.testing.assert_allclose(result[1:], expected.T[1:], atol=1e-12)
    assert result[0].isnull().all()
    assert result.attrs == {"units": "mm"}
    for size in 1, 45, -1:
        part = daily[:, :200].chunk(time=size, cell=2)
        with no_compute():
            lazy = xrte.align(noise(MONTHS[:6]), part, freq="month", how=how)[1]
        xr.testing.assert_identical(lazy.compute(), result[:, :6])


def test_each_series_may_have_its_own_method():
    ones = xr.Dataset({"rain": xr.ones_like(noise(DAYS), int)})
    total, mean = xrte.align(ones, ones, freq="month", how=["sum", "mean"])
    np.testing.assert_array_equal(total.rain, MONTHS.days_in_month)
    assert (mean.rain == 1).all()
    with pytest.raises(ValueError, match="3 methods for 2 series"):
        xrte.align(ones, ones, how=["sum"] * 3)
    with pytest.raises(ValueError, match='"mean", "last"'):
        xrte.align(ones, ones, how="median")


def test_the_sum_of_half_a_month_is_missing():
    (total,) = xrte.align(noise(DAYS[14:]), freq="month", how="sum")
    assert np.flatnonzero(total.isnull()).tolist() == [0]


@pytest.mark.parametrize("how", ["mean", "sum", "min"])
@pytest.mark.parametrize(("code", "times"), [(-999, [40]), (1e20, slice(None, None, 90))])
def test_a_missing_value_code_survives_to_be_flagged(how, code, times):
    daily = noise(DAYS, cell=2)
    daily[times, 0] = code
    with pytest.warns(UserWarning, match="missing-value code"):
        index, monthly = xrte.align(noise(MONTHS, 1), daily, freq="month", how=how)
    lazy = xrte.align(index, daily.chunk(time=500), freq="month", how=how)[1]
    xr.testing.assert_identical(lazy.compute(), monthly)
    result = quick(index, monthly, estimator="gaussian")
    assert ["fill_value" in flags(result.isel(cell=cell)) for cell in (0, 1)] == [True, False]


def test_a_repeated_zero_is_no_code():
    sun = np.maximum(noise(DAYS) * 20 + 900, 0).where(DAYS.day % 2 == 0, 0)
    assert xrte.align(sun, freq="year")[0].min() > 400


@pytest.mark.parametrize(
    ("rule", "offset", "freq"),
    [
        ("MS", "0D", "day"),
        ("MS", "14D", "day"),
        ("ME", "0D", "day"),
        ("QS-DEC", "0D", "day"),
        ("YS", "182D", "month"),
        ("W-FRI", "0D", "day"),
        ("5D", "0D", "day"),
    ],
)
def test_a_slow_driver_is_known_only_once_its_period_is_over(rule, offset, freq):
    # Each slow value is the number of the last day that went into it.
    number = xr.DataArray(np.arange(len(DAYS)), {"time": DAYS})
    slow = number.resample(time=rule).max()
    slow = slow.assign_coords(time=slow.time + pd.Timedelta(offset))
    driver, today = xrte.align(slow, number, freq=freq, how="min")
    step = float(slow.diff("time").max())
    assert (today - driver).min() >= 1
    assert (today - driver).max() <= (2 * step if rule == "W-FRI" else step)
    assert today[0] <= 2 * step
    assert today.time[-1].dt.strftime("%Y%m") == "200512"


def test_a_slow_driver_leaves_its_gaps_open_and_may_have_another_calendar():
    months = xr.date_range("2000-01-16", periods=6, freq="30D", calendar="360_day")
    index = xr.DataArray([1, 2, np.nan, 4, 5, 6], {"time": months})
    driver, _ = xrte.align(index, noise(DAYS), freq="day")
    assert sorted(set(driver.time.dt.month.values)) == [2, 3, 5, 6, 7]
    assert (driver == driver.time.dt.month - 1).all()


@pytest.mark.parametrize("zone", ["Europe/Prague", "America/New_York"])
@pytest.mark.parametrize(("rule", "field"), [("D", "day_of_year"), ("MS", "month")])
def test_a_slow_period_ends_by_its_local_clock(zone, rule, field):
    slow = pd.date_range("2001", "2001-05", freq=rule, tz=zone)
    hours = pd.date_range("2001", "2001-05", freq="h", tz=zone)
    driver, _ = xrte.align(pd.Series(getattr(slow, field), slow), noise(hours), freq="hour")
    np.testing.assert_array_equal(driver, getattr(driver.indexes["time"], field) - 1)


def test_daily_closes_drive_the_hours_of_the_next_trading_day():
    days = pd.bdate_range("2021-01-04", periods=20)
    hours = pd.DatetimeIndex([day + pd.Timedelta(hours=h) for day in days for h in range(9, 17)])
    driver, _ = xrte.align(xr.DataArray(np.arange(20), {"time": days}), noise(hours), freq="hour")
    np.testing.assert_array_equal(driver, np.repeat(np.arange(19), 8))


@pytest.mark.parametrize(
    ("rule", "freq"),
    [("QS-DEC", "season"), ("QE-NOV", "QE-NOV"), ("YS-OCT", "YS-OCT"), ("W-WED", "W-WED")],
)
def test_periods_may_start_where_the_user_says(rule, freq):
    daily = noise(DAYS)
    coarse, reduced = xrte.align(daily.resample(time=rule).mean(), daily, freq=freq)
    np.testing.assert_allclose(reduced, coarse)


def test_identical_bars_with_a_short_last_one_are_all_kept():
    clock = [*(f"{hour}:00" for hour in range(9, 17)), "16:30"]
    bars = noise(pd.DatetimeIndex([f"{day.date()} {at}" for day in DAYS[:20] for at in clock]))
    xr.testing.assert_identical(xrte.align(bars, bars)[0], bars)
