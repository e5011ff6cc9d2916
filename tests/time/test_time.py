"""Time axes as analysts have them give the clean result, or an error that names the cause."""

import helpers
import numpy as np
import pandas as pd
import pytest
import reference
import xarray as xr
from helpers import assert_same_numbers, flags, linked, unscored

import xrte

N = 300
MONTHS = pd.date_range("1990", periods=N, freq="MS")
DAYS = pd.date_range("2021", periods=N)
JITTER = pd.to_timedelta(np.random.default_rng(0).uniform(-4, 4, N), "h")
HOLIDAYS = ["2001-07-04", "2001-09-11", "2001-09-12", "2001-09-13", "2001-09-14", "2001-12-25"]

UNBROKEN = {
    "integers": np.arange(N) + 1850,
    "every tenth integer": np.arange(N, dtype="uint16") * 10,
    "decimal years": (1990 + np.arange(N) / 12).astype("float32"),
    "undecoded days": (MONTHS - MONTHS[0]).days,
    "durations": pd.to_timedelta(np.arange(N), "h"),
    "month starts": MONTHS,
    "month ends": pd.date_range("1990", periods=N, freq="ME"),
    "last working days": pd.date_range("1990", periods=N, freq="BME"),
    "quarters": pd.date_range("1950", periods=N, freq="QS"),
    "500 years in ns": pd.date_range("1700", periods=N, freq="20MS", unit="ns"),
    "periods": pd.period_range("1990", periods=N, freq="M"),
    "date objects": DAYS.date,
    "jittered days": DAYS + JITTER,
    "days across clock changes": DAYS.tz_localize("Europe/Prague"),
    "hours across a clock change": pd.date_range("2021-03-25", periods=N, freq="h", tz="CET"),
    "360_day": xr.date_range("2000", periods=N, freq="D", calendar="360_day"),
    "360_day months": xr.date_range("0001", periods=N, freq="MS", calendar="360_day"),
    "noleap": xr.date_range("2000", periods=N, freq="D", calendar="noleap"),
    "weekdays": pd.bdate_range("2001", periods=N),
    "trading days": pd.bdate_range("2001", periods=N, freq="C", holidays=HOLIDAYS),
    "Sunday to Thursday": pd.bdate_range("2001", periods=N, freq="C", weekmask="1111001"),
}


def quick(*series, **options):
    """Without the link test, which takes out the seasons of whatever dates there are."""
    return unscored(helpers.quick(*series, **options))


@pytest.fixture(scope="module")
def clean():
    return quick(linked().A, linked().B)


@pytest.mark.parametrize("kind", UNBROKEN)
def test_an_unbroken_axis_has_no_gaps(kind, clean):
    ds = linked(UNBROKEN[kind])
    assert_same_numbers(quick(ds.A, ds.B), clean)


@pytest.mark.parametrize("name", ["valid_time", "T", "date", "Time"])
@pytest.mark.parametrize("stamps", [MONTHS, np.arange(N), None])
def test_time_is_found_under_other_names(name, stamps, clean):
    ds = linked().drop_vars("time") if stamps is None else linked(stamps)
    ds = ds.rename(time=name).expand_dims(level=[850])
    assert_same_numbers(quick(ds.A, ds.B).squeeze("level"), clean)


def test_time_is_found_by_its_dates_or_its_cf_attributes(clean):
    dated = linked(MONTHS).rename(time="obs").expand_dims(level=1)
    marked = dated.assign_coords(obs=("obs", np.arange(N), {"axis": "T"}))
    for ds in dated, marked:
        assert_same_numbers(quick(ds.A, ds.B).squeeze("level"), clean)


def test_the_only_dimension_with_no_other_role_is_time(clean):
    ds = linked().drop_vars("time").rename(time="sample").expand_dims("member")
    assert_same_numbers(quick(ds.A, ds.B, pool="member"), clean)


def test_an_ambiguous_time_dimension_is_refused(clean):
    ds = linked(MONTHS).expand_dims(issued=MONTHS[:2])
    with pytest.raises(ValueError, match=r"ambiguous among \['issued', 'time'\].*dim="):
        quick(ds.A, ds.B)
    assert_same_numbers(quick(ds.A, ds.B, dim="time").isel(issued=0), clean)
    nameless = xr.DataArray(np.ones((5, 50)))
    with pytest.raises(ValueError, match=r"not evident.*dim="):
        quick(nameless, nameless)


@pytest.mark.parametrize("lazy", [False, True])
def test_the_axis_is_sorted(clean, lazy):
    ds = linked(MONTHS).chunk(time=70) if lazy else linked(MONTHS)
    backwards, shuffled = ds.isel(time=slice(None, None, -1)), ds.isel(time=np.argsort(JITTER))
    assert_same_numbers(quick(backwards.A, backwards.B), clean)
    assert_same_numbers(quick(shuffled.A, backwards.B), clean)


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (MONTHS.where(MONTHS != "1991-03", MONTHS[0]), "stamp 1990-01-01 00:00:00 more than once"),
        (MONTHS.where(MONTHS != "1991-03"), "no stamp at position 14"),
        (MONTHS.strftime("run %m of %Y"), "not times.*pd.to_datetime"),
        (np.random.default_rng(0).exponential(size=N).cumsum(), 'irregular.*gaps="ignore"'),
        (DAYS[:-1].insert(9, DAYS[8] + pd.Timedelta("1h")), "followed by 2021-01-09 01:00"),
    ],
)
def test_a_bad_axis_is_refused(stamps, message):
    ds = linked(stamps)
    with pytest.raises(ValueError, match=message):
        quick(ds.A, ds.B)


HOURS = pd.date_range("2021", periods=2000, freq="30min")
LONG_MONTHS = xr.date_range("1900", periods=1200, freq="MS", calendar="noleap")
BROKEN = {
    "days missing": (
        pd.date_range("2021", periods=600),
        np.random.default_rng(1).random(600) > 0.2,
    ),
    "winter months": (LONG_MONTHS, np.isin(LONG_MONTHS.month, [12, 1, 2])),
    "winter days": (d := pd.date_range("2000", periods=2000), np.isin(d.month, [12, 1, 2])),
    "nights closed": (HOURS, (HOURS.hour >= 9) & (HOURS.hour < 16) & (HOURS.day_of_week < 5)),
    "a month's closure": (b := pd.bdate_range("2001", periods=400), b.month != 8),
    "years missing": (np.arange(400), np.arange(400) % 50 > 3),
}


@pytest.mark.parametrize("kind", BROKEN)
@pytest.mark.parametrize("lag", [1, 2])
def test_no_row_spans_a_gap(kind, lag):
    stamps, present = BROKEN[kind]
    whole = linked(stamps)
    ds, holed = whole.isel(time=present), whole.where(xr.DataArray(present, dims="time"))
    options = {"alpha": 1, "k": 4, "theiler": 3, "lag": lag, "standardize": False}
    result = quick(ds.A, ds.B, **options)
    times, *blocks = reference.rows(holed.A.values, holed.B.values, lag=lag)
    expected = reference.rte(lambda c: reference.knn_entropy(c, times, 1, 4, 3, True), *blocks)
    assert result.n_samples == len(times)
    assert float(result["rte"]) == pytest.approx(expected, abs=1e-9)
    assert quick(ds.A, ds.B, gaps="ignore", **options).n_samples == present.sum() - lag


def test_dates_beside_a_bare_dimension_are_its_stamps():
    stamps, present = BROKEN["winter days"]
    ds = linked(stamps).isel(time=present)
    bare = ds.rename_dims(time="row").drop_indexes("time")
    assert_same_numbers(quick(bare.A, bare.B), quick(ds.A, ds.B))


def test_series_of_different_spans_use_what_they_share():
    ds = linked(MONTHS)
    result = quick(ds.A[:250], ds.B[40:])
    assert (result.n_samples, result.k[0]) == (250 - 40, 21)
    # k is chosen before any value is read, so it cannot count NaN.
    padded = ds.A.where(ds.time < MONTHS[250]), ds.B.where(ds.time >= MONTHS[40])
    assert_same_numbers(result, quick(*padded, k=21))


MISMATCHED = {
    "1st and 15th": (MONTHS, MONTHS + pd.Timedelta("14D"), r"1990-0\d-15.*1990-0\d-01"),
    "midnight and noon": (DAYS, DAYS + pd.Timedelta("12h"), "12:00:00.*00:00:00"),
    "an hour apart": (DAYS, DAYS + pd.Timedelta("1h"), "01:00:00.*00:00:00"),
}


@pytest.mark.parametrize("kind", MISMATCHED)
def test_stamps_that_do_not_match_are_shown_and_align_mends_them(kind, clean):
    ours, theirs, both = MISMATCHED[kind]
    source, target = linked(ours).A, linked(theirs).B
    joined = xr.merge([source, target], join="outer")
    for a, b in (source, target), (source.chunk(), target.chunk()), (joined.A, joined.B):
        with pytest.raises(ValueError, match=rf"{both}.*xrte\.align"):
            quick(a, b)
        assert_same_numbers(quick(*xrte.align(a, b)), clean)


def test_a_third_variable_that_interleaved_the_dataset_is_noticed():
    ds = xr.merge([linked(DAYS), linked(DAYS + pd.Timedelta("12h")).A.rename("C")], join="outer")
    with pytest.raises(ValueError, match=r"xrte\.align"):
        ds.rte.transfer("A", "B")


def test_a_lazy_outer_join_gets_a_status_since_it_cannot_be_looked_at():
    ds = xr.merge([linked(DAYS).A, linked(DAYS + pd.Timedelta("12h")).B], join="outer").chunk()
    assert flags(quick(ds.A, ds.B)) == {"stamps_mismatch"}


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (UNBROKEN["noleap"], "noleap calendar"),
        (DAYS.tz_localize("UTC"), "time zone"),
        (np.arange(N), "numbers"),
        (MONTHS, "do not overlap"),
        (pd.date_range("2021", periods=N, freq="MS"), r"xrte\.align"),
    ],
)
def test_axes_that_cannot_be_compared_are_refused(stamps, message):
    with pytest.raises(ValueError, match=message):
        quick(linked(stamps).A, linked(DAYS).B)


def test_where_keeps_target_times_and_lets_their_past_lie_outside():
    ds = linked(pd.date_range("1950", periods=800, freq="MS"))
    januaries = ds.time.dt.month == 1
    result = quick(ds.A, ds.B, where=januaries, alpha=1, k=3, **xrte.PAPER)
    times, *blocks = reference.rows(ds.A.values, ds.B.values, keep=januaries.values)
    expected = reference.rte(lambda c: reference.knn_entropy(c, times, 1, 3), *blocks)
    assert (result.n_samples, float(result["rte"])) == (66, pytest.approx(expected, abs=1e-9))


def test_where_may_differ_between_cells_be_lazy_or_cover_a_part(no_compute):
    ds = linked(MONTHS)
    regimes = xr.concat([ds.A > 0, ds.A <= 0], "regime")
    with no_compute():
        result = quick(ds.A, ds.B, where=regimes.chunk(time=100))
    assert_same_numbers(result.isel(regime=1), quick(ds.A, ds.B, where=ds.A <= 0))
    assert result.n_samples.sum() == N - 1
    assert quick(ds.A, ds.B, where=(ds.A < 99)[:99:-1]).n_samples == 200
    assert flags(quick(ds.A, ds.B, where=ds.A > 99)) == {"too_few_rows"}
    with pytest.raises(ValueError, match="Rename it to 'time'"):
        quick(ds.A, ds.B, where=regimes.rename(time="date"))


def test_pooling_joins_members_with_no_row_between_them():
    ds = xrte.processes.linear(n=40, runs=6)
    result = quick(ds.A, ds.B, pool="run", alpha=1, k=4, theiler=5, standardize=False)
    apart = [np.pad(v, [(0, 0), (0, 9)], constant_values=np.nan).ravel() for v in (ds.A, ds.B)]
    times, *blocks = reference.rows(*apart)
    expected = reference.rte(lambda c: reference.knn_entropy(c, times, 1, 4, 5, True), *blocks)
    assert (result.n_samples, float(result["rte"])) == (6 * 39, pytest.approx(expected, abs=1e-9))

    two_dims = ds.drop_vars("run").coarsen(run=3).construct(run=["model", "member"]).chunk(model=1)
    options = {"alpha": 1, "k": 4, "theiler": 5, "standardize": False}
    assert_same_numbers(quick(two_dims.A, two_dims.B, pool=["model", "member"], **options), result)


def test_members_may_share_one_source():
    rng = np.random.default_rng(0)
    forcing = xr.DataArray(rng.normal(size=500), dims="time")
    members = forcing.shift(time=1) + xr.DataArray(rng.normal(size=(8, 500)), dims=["run", "time"])
    result = quick(forcing, members, pool="run", alpha=1)
    assert (result.status, float(result.erte)) == (0, pytest.approx(0.5, abs=0.06))
