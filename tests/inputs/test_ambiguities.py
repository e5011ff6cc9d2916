"""Input that does not mean what it seems to gives the right result, or a warning with the fix."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ar, assert_same_numbers, linked, noise, quick
from table_files import load

import xrte
from xrte.inputs.smoothing import running_means

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::xrte.StatusWarning")
DAYS = pd.date_range("2020", periods=300)
AGES = 100.0 * np.arange(300)[::-1]


def transfer(*series):
    return quick(*series, estimator="gaussian", alpha=1)


@pytest.mark.parametrize("heading", ["Age [yr BP]", "age_calkaBP", "Age (ka)", "years before 1950"])
def test_ages_before_present_run_backwards(heading):
    ds = linked()
    frame = pd.DataFrame({heading: AGES, "A": ds.A.values, "B": ds.B.values})[::-1]
    text = frame.to_csv(index=False)
    axis = linked(AGES).assign_coords(time=("time", AGES, {"units": heading}))
    for data in frame, frame.set_index(heading), load(text), load(text, time=heading), axis:
        for each in data, xrte.anomalies(data, period=1):
            result = each.rte.transfer("A", "B", estimator="gaussian", alpha=1, surrogates=0)
            assert float(result["rte"]) == pytest.approx(float(transfer(ds.A, ds.B)["rte"]))
            assert "minus the age" in result.attrs["input_notes"]


def test_a_bare_age_is_doubted():
    ds = linked(AGES).rename(time="age")
    with pytest.warns(UserWarning, match="is an age.*yr BP"):
        transfer(ds.A, ds.B)


def test_a_forecast_is_paired_by_its_valid_time(no_compute):
    ds, lead = linked(DAYS), pd.Timedelta("1D")
    start = "time", DAYS - lead, {"standard_name": "forecast_reference_time"}
    forecast = ds.assign_coords(time=start, valid_time=("time", DAYS))
    for source in forecast.A, ds.A.assign_coords(time=start, step=lead):
        with pytest.warns(UserWarning, match="paired by its valid_time"):
            assert_same_numbers(transfer(source, ds.B), transfer(ds.A, ds.B))
        with pytest.warns(UserWarning, match="paired by its valid_time"):
            np.testing.assert_array_equal(*xrte.align(source, ds.A))
    transfer(forecast.A, forecast.B)
    with no_compute(), pytest.warns(UserWarning, match="valid_time is lazy"):
        transfer(forecast.A.chunk(), ds.B)


def test_directions_are_averaged_as_vectors_and_doubted_elsewhere():
    marks = {"standard_name": "wind_from_direction", "units": "degree"}
    hours = pd.date_range("2020", periods=48, freq="h")
    wind = xr.DataArray(np.tile([350, 30, 999], 16), {"time": hours}, attrs=marks)
    np.testing.assert_allclose(xrte.align(wind.chunk(), freq="day")[0], 10)
    field = xr.DataArray([[350.0, 30]], {"lat": [0], "lon": [0, 1]}, attrs=marks)
    assert float(xrte.box_mean(field)) == pytest.approx(10)
    with pytest.warns(UserWarning, match="is a direction.*sine and cosine"):
        transfer(noise(DAYS).assign_attrs(marks), noise(DAYS, 1))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Asia/Tokyo", "Asia/Kolkata"])
def test_local_midnights_in_utc_keep_their_trading_day(zone):
    days = pd.bdate_range("2021-01-04", periods=300)
    plain = pd.Series(np.arange(300.0), days)
    with pytest.warns(UserWarning, match="local midnights in UTC.*next day"):
        moved, _ = xrte.align(plain.tz_localize(zone).tz_convert("UTC"), plain)
    assert moved.to_pandas().to_dict() == plain.to_dict()


def test_stamps_just_short_of_the_hour_belong_to_it():
    exact = noise(pd.date_range("2000", periods=500, freq="h"))
    days = "time", np.float32(3000 + np.arange(500) / 24), {"units": "days since 1991-10-15"}
    np.testing.assert_array_equal(xrte.align(exact, exact.assign_coords(time=days))[1], exact)
    closes = exact.assign_coords(time=exact.time + pd.Timedelta("3599s"))
    np.testing.assert_array_equal(xrte.align(closes)[0].time, exact.time)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "America/Chicago"])
def test_the_hour_that_a_local_clock_repeats(zone):
    aware = pd.date_range("2021-10-29", periods=300, freq="h", tz=zone)
    series, local = pd.Series(np.arange(300.0), aware), aware.tz_localize(None)
    standard = pd.date_range(end=local[-1], periods=300, freq="h")
    rows = [
        f"{t:%d.%m.%Y %H:%M} - {t + pd.Timedelta('1h'):%d.%m.%Y %H:%M},{n}"
        for n, t in enumerate(local)
    ]
    with pytest.warns(UserWarning, match="standard time"):
        read = load(["period,x", *rows]).x
    with pytest.warns(UserWarning, match="standard time.*tz_localize"):
        (given,) = xrte.align(series.set_axis(local)[::-1])
    for each in read, given:
        assert each.to_pandas().to_dict() == series.set_axis(standard).to_dict()


def test_plain_years_meet_dated_ones():
    years = xr.DataArray(np.arange(70.0), {"Year": np.arange(1950, 2020)})
    dated = years.rename(Year="time").assign_coords(
        time=pd.date_range("1950", periods=70, freq="YE")
    )
    np.testing.assert_array_equal(*xrte.align(years, dated[5:]))


def test_markets_with_other_weekends_keep_their_returns():
    prices = pd.Series(1.0, DAYS)
    gulf, _ = xrte.align(prices[~DAYS.day_of_week.isin([4, 5])], prices[DAYS.day_of_week < 5])
    assert xrte.log_returns(gulf).count() == gulf.size - 1


def test_a_climatology_and_months_without_their_bounds_are_doubted():
    ds = linked(pd.date_range("1990", periods=100, freq="MS"))
    for key, message in ("climatology", "is a climatology"), ("bounds", "left behind.*xrte.read"):
        source = ds.A.assign_coords(time=ds.time.assign_attrs({key: "edges"}))
        with pytest.warns(UserWarning, match=message):
            transfer(source, ds.B)


@pytest.mark.parametrize("window", [3, 5, 12])
def test_running_means_are_told_from_persistence(window):
    plain = ar(np.random.default_rng(0), 0.9, (100, 900))
    means = pd.DataFrame(plain.T).rolling(window, center=True).mean().to_numpy().T
    assert (running_means(means) == window).mean() > 0.9
    assert not running_means(plain).any()
    assert not running_means(plain.repeat(window, axis=1)).any()


def test_a_running_mean_is_warned_of_when_it_is_computed(no_compute):
    ds = linked(600)
    index = ds.A.rolling(time=3, center=True).mean().rename("oni")
    with pytest.warns(UserWarning, match="'oni' looks like a running mean.* 3 steps"):
        eager = transfer(index, ds.B)
    with pytest.warns(UserWarning, match="node oni looks like a running mean"):
        ds.assign(oni=index).rte.network(estimator="gaussian", surrogates=0)
    with no_compute():
        lazy = transfer(index.chunk(), ds.B)
    with pytest.warns(UserWarning, match="running mean"):
        assert_same_numbers(lazy.compute(), eager)


def test_a_spread_in_basis_points_is_no_age_and_a_column_of_bare_ages_is_doubted():
    frame = linked().to_pandas().set_axis(["10 year (bp)", "BP"], axis=1)
    assert (
        list(xrte.log_returns(np.exp(frame)))
        == list(load(frame.to_csv(index=False)))
        == list(frame)
    )
    with pytest.warns(UserWarning, match="'Age'.*looks like time"):
        load(frame.assign(Age=AGES).to_csv(index=False))


def test_dates_beside_a_counter_order_the_steps_or_are_doubted():
    ds = linked(DAYS)
    rows = ds.isel(time=slice(None, None, -1)).assign_coords(time=np.arange(300))
    for dates in DAYS[::-1], np.array(DAYS[::-1].strftime("%d %b %Y")):
        source = rows.A.assign_coords(date=("time", dates))
        assert_same_numbers(transfer(source, rows.B), transfer(ds.A, ds.B))
    with pytest.warns(UserWarning, match="not ordered by the dates in 'seen'.*swap_dims"):
        transfer(rows.A.assign_coords(seen=("time", DAYS[::-1])), rows.B)


def test_further_dates_along_time_do_not_hinder_series_of_different_spans():
    ds = linked(DAYS)
    source = ds.A.assign_coords(issued=("time", DAYS + pd.Timedelta("9D")))
    assert_same_numbers(transfer(source[9:], ds.B), transfer(ds.A[9:], ds.B))
