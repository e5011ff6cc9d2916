"""However a table writes its time, a newest-first file comes out oldest first."""

import numpy as np
import pandas as pd
import pytest
from table_files import load

pytestmark = pytest.mark.filterwarnings("error")


def newest_first(header, form, times, separator=","):
    """Lines in which the last column counts the steps. %q is the quarter, and %s Unix time."""
    rows = []
    for step, time in enumerate(times):
        known = form.replace("%q", str(time.quarter)).replace("%s", str(int(time.timestamp())))
        rows.append(f"{time.strftime(known)},{step}.5".replace(",", separator))
    return [f"{header},x".replace(",", separator)] * bool(header) + rows[::-1]


def stamps(freq):
    return pd.date_range("1999-11-01", periods=120, freq=freq)


def assert_dated(table, times):
    [series] = table.values()
    np.testing.assert_array_equal(series["time"], times)
    np.testing.assert_array_equal(series, np.arange(len(times)) + 0.5)


@pytest.mark.parametrize("header", ["", "label"])
@pytest.mark.parametrize(
    ("form", "freq"),
    [
        ("%Y%m%d", "B"),
        ("%Y%m%d.0", "D"),
        ("%Y%m%d%H", "6h"),
        ("%Y%m%dT%H%M%SZ", "h"),
        ("%Y%j", "D"),
        ("%Y%m", "MS"),
        ("%Y.%m", "MS"),
        ("%Ym%m", "MS"),
        ("%G-W%V", "W-MON"),
        ("%s", "h"),
        ("%s000000", "D"),
        ("%s000000000", "min"),
        ("%Y.%q", "QS"),
        ("%Y%q", "QS"),
        ("%Y:0%q", "QS"),
        ("%Y q%q", "QS"),
        ("%qQ%y", "QS"),
        ("Q%q/%Y", "QS"),
        ("%Y Quarter %q", "QS"),
        ("%q. Quartal %Y", "QS"),
    ],
)
def test_one_column_whatever_its_name(header, form, freq):
    assert_dated(load(newest_first(header, form, stamps(freq))), stamps(freq))


def test_quarters_in_roman_numerals():
    table = load("period,x\n1999:III,0.5\n1999:IV,1.5\n2000:I,2.5")
    assert_dated(table, pd.date_range("1999-07", periods=3, freq="QS"))


SPLIT = [
    ("Jahr,Monat,Tag", "%Y,%m,%d", "D"),
    ("V1,V2,V3", "%Y,%m,%d", "D"),
    ("vuosi,kk,pv", "%Y,%m,%d", "D"),
    ("day,month,year", "%d,%m,%Y", "D"),
    ("mo,dy,yr", "%m,%d,%Y", "D"),
    ("ObsYear,ObsMonth", "%Y,%b", "MS"),
    ("month,year", "%m,%Y", "MS"),
    ("fyear,fqtr", "%Y,%q", "QS"),
    ("year,week", "%G,%V", "W-MON"),
    ("year,day", "%Y,%j", "D"),
    ("YEAR,DOY,HHMM", "%Y,%j,%H%M", "30min"),
    ("yy,mm,dd,hh", "%y,%m,%d,%H", "12h"),
    ("YYYY,MM,DD,hh,mm", "%Y,%m,%d,%H,%M", "20min"),
    ("year,month,day,time", "%Y,%m,%d,%H:%M", "h"),
    ("<DATE>,<TIME>", "%Y%m%d,%H%M%S", "15min"),
    ("date,hour", "%Y-%m-%d,%H", "3h"),
]


@pytest.mark.parametrize("separator", ", ")
@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(("header", "form", "freq"), SPLIT)
def test_several_columns_with_or_without_a_header(header, form, freq, named, separator):
    lines = newest_first(header * named, form, stamps(freq), separator)
    assert_dated(load(lines), stamps(freq))


@pytest.mark.parametrize(
    ("header", "form", "freq"),
    [
        ("Year,Period", "%Y,M%m", "MS"),
        ("Year,Part", "%Y,Q%q", "QS"),
        ("yearmonth,day", "%Y%m,%d", "D"),
        ("year,mmdd", "%Y,%m%d", "D"),
        ("date", "%y%m%d", "D"),
        ("open_time,close_time", "%s000,%s999", "h"),
    ],
)
def test_forms_that_need_their_names(header, form, freq):
    assert_dated(load(newest_first(header, form, stamps(freq))), stamps(freq))


def test_hours_that_end_at_24():
    table = load(["date,HE,x", *(f"2020-01-02,{hour + 1},{hour}.5" for hour in range(24))])
    assert_dated(table, pd.date_range("2020-01-02 01:00", "2020-01-03", freq="h"))


def test_the_years_of_a_model_run_count_from_one():
    table = load("year,month,x\n1,12,0.5\n2,1,1.5")
    assert_dated(table, np.array(["0001-12", "0002-01"], dtype="datetime64[us]"))


@pytest.mark.parametrize(
    ("form", "freq", "time"),
    [("%Y,%m", "MS", ["a", "b"]), ("%m,%Y", "MS", "b,a"), ("%Y%m%d,%H", "h", ["a", "b"])],
)
def test_the_user_names_the_columns(form, freq, time):
    assert_dated(load(newest_first("a,b", form, stamps(freq)), time=time), stamps(freq))


def test_columns_of_day_and_month_in_an_unknown_order():
    lines = newest_first("", "%d,%m,%Y", stamps("MS"))
    assert_dated(load(lines), stamps("MS"))  # Only this order spaces them evenly.
    one_year = pd.date_range("2020", periods=12, freq="MS")
    lines = newest_first("", "%d,%m,%Y", one_year)
    with pytest.raises(ValueError, match='date_order="dmy" or date_order="mdy"'):
        load(lines)
    assert_dated(load(lines, date_order="dmy"), one_year)


def test_named_columns_with_two_digit_years_follow_the_order():
    days = pd.date_range("2020-01-01", periods=40)
    lines = newest_first("a,b,c", "%d,%m,%y", days)
    with pytest.raises(ValueError, match="date_order="):
        load(lines, time="a,b,c")
    assert_dated(load(lines, time="a,b,c", date_order="dmy"), days)


def test_digits_with_the_day_first_are_not_days_of_the_eleventh_century():
    months = pd.date_range("2020", periods=12, freq="MS")
    assert_dated(load(newest_first("date", "%d%m%Y", months), date_order="dmy"), months)


@pytest.mark.parametrize(
    ("header", "form", "freq"),
    [
        ("", "%d%m%Y", "D"),
        ("label", "%y%m%d", "D"),
        ("label", "%Y", "YS"),
        ("label", "%H:%M", "min"),
        ("label", "week %V of %G", "W"),
        ("month,day", "%m,%d", "D"),
        ("t", "%H%M", "min"),
    ],
)
def test_what_looks_like_time_is_not_left_undated_in_silence(header, form, freq):
    lines = newest_first(header, form, stamps(freq))
    with pytest.warns(UserWarning, match=r"looks like time.*time=\[\]"):
        assert "time" not in load(lines).coords
    assert "time" not in load(lines, time=[]).coords


@pytest.mark.parametrize("header", ["", "y,m,d,T"])
@pytest.mark.parametrize(("low", "high"), [(1, 4), (1, 13), (1900, 2000), (10**8, 10**9)])
def test_whole_numbers_that_are_measurements_stay_series(header, low, high):
    values = np.random.default_rng(0).integers(low, high, (200, 4))
    table = load([header, *(", ".join(map(str, row)) for row in values)], missing=[], decimal=".")
    assert "time" not in table.coords
    np.testing.assert_array_equal(table.to_dataarray().T, values)


def test_counts_beside_a_year_are_not_its_month_and_day():
    table = load([f"{1950 + n} {n % 12 + 1} {n % 28 + 1} 0.5" for n in range(40)])
    assert table["time"].values.tolist() == list(range(1950, 1990))
    assert list(table) == ["column_2", "column_3", "column_4"]


@pytest.mark.parametrize("mark", [",", ".", "'", "\u00a0"])
def test_dates_that_a_spreadsheet_grouped_in_thousands(mark):
    times = pd.date_range("2020-01-30", periods=4)
    rows = [f"{int(f'{t:%Y%m%d}'):,}".replace(",", mark) + f";{t.day}" for t in times[::-1]]
    table = load(["trade_date;x", *rows])
    assert table.x.to_series().to_dict() == {time: time.day for time in times}


@pytest.mark.parametrize("name", ["day", "time", "Date"])
def test_numbers_that_may_count_days_are_pointed_out(name):
    with pytest.warns(UserWarning, match="day number"):
        table = load([f"{name},x", "43903,1", "43904,2", "43905,3"])
    assert table.time.values.tolist() == [43903, 43904, 43905]
