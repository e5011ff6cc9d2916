"""Time may run across the columns, and a file may hold several tables."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from table_files import CLEAN, DAYS, EXPECTED, dataset, load

pytestmark = pytest.mark.filterwarnings("error")

MONTH_NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
Y1950 = "1950 1.5 2.5 3.5 4.5 5.5 6.5 7.5 8.5 9.5 10.5 11.5 12.5"
Y1951 = "1951 13.5 14.5"
BY_YEAR = {
    "bare": f"{Y1950}\n{Y1951}{' NA' * 10}",
    "newest first": f"{Y1951}{' NA' * 10}\n{Y1950}",
    "unfinished year": f"Year {MONTH_NAMES}\n{Y1950}\n{Y1951}",
    "annual mean": f"YEAR {MONTH_NAMES} Annual\n{Y1950} 7\n{Y1951}{' NA' * 11}".replace(" ", ","),
    "numbered months": f"year 1 2 3 4 5 6 7 8 9 10 11 12\n{Y1950}\n{Y1951}".replace(" ", ";"),
    "noaa": f" 1950 1951\n{Y1950}\n{Y1951}{' -99.90' * 10}\n  -99.9\n Nino 3.4 index\n 5N-5S",
}


@pytest.mark.parametrize("text", BY_YEAR.values(), ids=BY_YEAR)
def test_a_row_for_each_year_gives_one_monthly_series(text):
    months = pd.date_range("1950-01", periods=24, freq="MS")
    expected = dataset(months, index=[*np.arange(1.5, 15), *[np.nan] * 10])
    xr.testing.assert_identical(load(text), expected)


def test_naming_the_time_reads_thirteen_columns_as_they_stand():
    table = load(BY_YEAR["bare"], time="column_1")
    assert table["time"].values.tolist() == [1950, 1951]
    assert table["column_2"].values.tolist() == [1.5, 13.5]


MONTHS = MONTH_NAMES.split()
SEASONS = ["DJFMAMJJASONDJ"[first : first + 3] for first in range(12)]
MONTHLY = dataset(pd.date_range("1950", periods=24, freq="MS"), index=np.arange(24) + 0.5)


def by_year(names):
    """Two years of 0.5, 1.5 and so on, with a column for each name."""
    values = np.arange(2 * len(names)).reshape(2, -1) + 0.5
    return pd.DataFrame(values, pd.Index([1950, 1951], name="Year"), names)


ITALIAN = "gen feb mar apr mag giu lug ago set ott nov dic"
GRIDS = {
    "italian": by_year(ITALIAN.split()).to_csv(),
    "codes": by_year([f"M{month:02}" for month in range(1, 13)]).to_csv(),
    "seasonal means too": by_year(MONTHS).assign(DJF=1.5, MAM=2.5, Year=[1012, 1013]).to_csv(),
    "right to left": by_year(MONTHS).reset_index().iloc[:, ::-1].to_csv(index=False),
}


@pytest.mark.parametrize("text", GRIDS.values(), ids=GRIDS)
def test_a_grid_of_years_and_months_is_one_series(text):
    xr.testing.assert_identical(load(text), MONTHLY)


@pytest.mark.parametrize(
    "text",
    [
        by_year(SEASONS).to_csv(sep=" "),
        by_year([season[:2] for season in SEASONS]).to_csv(),
        by_year([MONTHS[month - 1] + MONTHS[month] for month in range(12)]).to_csv(),
        ["season,index", *(f"{SEASONS[n % 12]} {1950 + n // 12},{n}.5" for n in range(24))],
        [
            "yr,when,index",
            *(f"{1950 + n // 12},{SEASONS[n % 12]},{n}.5" for n in range(23, -1, -1)),
        ],
    ],
)
def test_overlapping_seasons_are_stamped_with_their_second_month(text):
    with pytest.warns(UserWarning, match="overlap.*second month"):
        xr.testing.assert_identical(load(text), MONTHLY)


@pytest.mark.parametrize(("order", "start"), [((0, 3, 6, 9), "1949-12"), ((3, 6, 9, 0), "1950-03")])
def test_the_order_of_four_seasons_says_which_winter_is_meant(order, start):
    rows = [f"{1950 + n // 4},{SEASONS[order[n % 4]]},{n}" for n in range(8)]
    expected = dataset(pd.date_range(start, periods=8, freq="3MS"), x=range(8))
    xr.testing.assert_identical(load(["year,season,x", *rows]), expected)


def test_four_quarters_across_are_one_series_but_five_quintiles_are_not():
    expected = dataset(pd.date_range("1950", periods=8, freq="QS"), index=np.arange(8) + 0.5)
    xr.testing.assert_identical(load(by_year(["Q1", "Q2", "Q3", "Q4"]).to_csv()), expected)
    assert len(load(by_year(["Q1", "Q2", "Q3", "Q4", "Q5"]).to_csv())) == 5


def test_months_down_and_years_across_are_one_series():
    table = load(by_year(MONTHS).T.assign(**{"1952": np.nan}).rename_axis("Month").to_csv())
    xr.testing.assert_identical(table.dropna("time"), MONTHLY)


def test_a_row_for_each_station_and_year():
    table = load(pd.concat({101: by_year(MONTHS), 205: -by_year(MONTHS)}, names=["stn"]).to_csv())
    series = MONTHLY["index"]
    xr.testing.assert_identical(table, xr.Dataset({"101": series, "205": -series}))


LEAP_YEAR = pd.date_range("1992", "1992-12-31")
CALENDAR = pd.Series(LEAP_YEAR.day_of_year + 0.5, [LEAP_YEAR.day, LEAP_YEAR.month]).unstack()
CALENDAR = CALENDAR.set_axis(MONTHS, axis=1).rename_axis("Day")
WITH_YEAR = pd.concat({1992: CALENDAR}, names=["Year"])
CALENDARS = {
    "empty cells": WITH_YEAR.to_csv(),
    "no header, day first": WITH_YEAR.swaplevel().to_csv(header=False, sep=" ", na_rep="-99.9"),
    "year in the title": "Daily flow in 1992\n" + CALENDAR.to_csv(na_rep="---"),
    "days across": pd.concat({1992: CALENDAR.T}, names=["year", "month"]).to_csv(na_rep="0"),
}


@pytest.mark.parametrize("text", CALENDARS.values(), ids=CALENDARS)
def test_a_grid_of_days_and_months_is_one_series(text):
    xr.testing.assert_identical(load(text), dataset(LEAP_YEAR, index=np.arange(1.5, 367)))


def test_a_grid_of_days_and_months_needs_its_year_and_only_real_days():
    with pytest.raises(ValueError, match=r"no one year.*time='Day'"):
        load(CALENDAR.to_csv())
    with pytest.raises(ValueError, match=r"line 31.*standard calendar"):
        load(WITH_YEAR.to_csv(na_rep="7.5"))


@pytest.mark.parametrize(
    ("periods", "times"),
    [
        ("2001,2002,2003", [2001, 2002, 2003]),
        ("X2001,X2002,X2003", [2001, 2002, 2003]),
        ("2001Q4,2002Q1,2002Q2", pd.date_range("2001-10", periods=3, freq="QS", unit="ns")),
        ("200111,200112,200201", pd.date_range("2001-11", periods=3, freq="MS", unit="ns")),
        ("1/22/20,1/23/20,1/24/20", pd.date_range("2020-01-22", periods=3, unit="ns")),
    ],
)
@pytest.mark.parametrize("around", ["{}", "Source,A bank\n\n{}\n,,,\nData of a survey,,,"])
def test_periods_across_give_a_series_for_each_row(periods, times, around):
    table = load(around.format(f"geo,{periods}\nAT,1.5,2.5,3.5\nBE,..,5.5,6.5"))
    expected = dataset(None, AT=[1.5, 2.5, 3.5], BE=[np.nan, 5.5, 6.5]).assign_coords(time=times)
    xr.testing.assert_identical(table, expected)


def test_years_across_that_are_not_understood_are_pointed_out():
    with pytest.warns(UserWarning, match="years seem to run across"):
        load("2003,2002,2001,geo\n1.5,2.5,3.5,AT\n4.5,5.5,6.5,BE")


def test_tickers_that_look_like_years_are_names():
    table = load("Date,1301,1332,1333\n2020-01-02,1.5,2.5,3.5\n2020-01-13,4.5,5.5,6.5")
    assert table["1332"].values.tolist() == [2.5, 5.5]


@pytest.mark.parametrize("days", [DAYS, [day.replace("-", "") for day in DAYS]])
def test_tables_side_by_side_keep_their_own_dates(days):
    rows = [f"{days[0]},1520.5,,{days[0]},61.25", f"{days[1]},1548.25,,{days[2]},-0.5"]
    table = load(["Date,Gold,,Date,Öl", *rows, f"{days[2]},1576,,,"])
    xr.testing.assert_identical(table, EXPECTED)


@pytest.mark.parametrize("between", ["", "\n", "\nIn euros\n"])
@pytest.mark.parametrize("names", ["a", "a,b,c"])
def test_the_first_table_is_read_and_the_warning_leads_to_the_next(between, names):
    width = len(names.split(","))
    text = f"{CLEAN}{between}Date,{names}\n" + "".join(f"{day}{',7.5' * width}\n" for day in DAYS)
    with pytest.warns(UserWarning, match="second table.*skip=4"):
        xr.testing.assert_identical(load(text), EXPECTED)
    expected = dataset(DAYS, **{name: [7.5] * 3 for name in names.split(",")})
    xr.testing.assert_identical(load(text, skip=4), expected)
