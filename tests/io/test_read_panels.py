"""A long table gives a variable for each key."""

import numpy as np
import pytest
import xarray as xr
from table_files import DAYS, EXPECTED, dataset, load

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("key", ["ticker", " SYMBOL", "metal"])
def test_a_long_table_gives_a_variable_for_each_key(key):
    text = f"date,{key},value\n" + "".join(
        f"{day},{name},{value}\n"
        for name, series in EXPECTED.items()
        for day, value in zip(DAYS, series.values, strict=True)
        if not np.isnan(value)
    )
    xr.testing.assert_identical(load(text), EXPECTED)


def test_a_long_table_with_several_values_and_numbers_for_keys():
    table = load("permno,date,bid,ask\n7,2020-01-02,1,2\n8,2020-01-02,3,4\n7,2020-01-13,5,6")
    expected = {"7_bid": [1, 5], "8_bid": [3, np.nan], "7_ask": [2, 6], "8_ask": [4, np.nan]}
    xr.testing.assert_identical(table, dataset(DAYS[:2], **expected))


def test_a_long_table_by_year():
    table = load("country,year,gdp\nA,2001,1\nA,2002,2\nB,2000,3\nB,2001,4")
    expected = dataset(None, A=[np.nan, 1, 2], B=[3, 4, np.nan])
    xr.testing.assert_identical(table, expected.assign_coords(time=[2000, 2001, 2002]))


def test_a_key_in_two_encodings_is_one_series():
    content = "date,name,x\n2020-01-02,Öl,1\n2020-01-02,A,2\n".encode() + b"2020-01-13,\xd6l,3"
    with pytest.warns(UserWarning, match="cp1252"):
        assert load(content)["Öl"].values.tolist() == [1, 3]


def test_a_ticker_named_like_a_missing_value_is_kept():
    table = load("date,ticker,close\n2020-01-02,NA,1\n2020-01-02,RY,2")
    xr.testing.assert_identical(table, dataset(DAYS[:1], NA=[1], RY=[2]))


@pytest.mark.parametrize(
    ("heading", "keys", "names"),
    [
        ("gvkey", ["001004", "001045"], ["001004", "001045"]),
        ("gauge", ["6335020", "6340110"], ["6335020", "6340110"]),
        ("depth", ["0.5", "1.5"], ["0.5", "1.5"]),
        ("tenor", ["1M", "3M"], ["1M", "3M"]),
        ("lat,lon", ["5,10", "5,20", "6,10", "6,20"], ["5_10", "5_20", "6_10", "6_20"]),
        ("land,state", ["A,", "B,n", "B,s", "C,n"], ["A", "B_n", "B_s", "C_n"]),
    ],
)
def test_any_identifier_is_a_key(heading, keys, names):
    rows = [f"{d},{key},{10 * k + t}.5" for t, d in enumerate(DAYS) for k, key in enumerate(keys)]
    expected = {name: 10 * k + np.arange(3) + 0.5 for k, name in enumerate(names)}
    xr.testing.assert_identical(load([f"date,{heading},x", *rows]), dataset(DAYS, **expected))


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        (["PERMNO", "TICKER", "ret"], ["10107", "14593"]),
        (["TICKER", "PERMNO", "ret"], ["MSFT_ret", "AAPL_ret"]),
        (["firm", "boss", "ret"], ["Microsoft", "Apple"]),
    ],
)
def test_a_choice_between_two_keys_is_pointed_out(columns, names):
    cells = {"PERMNO": [10107, 14593], "TICKER": ["MSFT", "AAPL"], "ret": [0.5, 0.25]}
    cells |= {"firm": ["Microsoft", "Apple"], "boss": ["A", "B"]}
    rows = [",".join([day, *(str(cells[c][i]) for c in columns)]) for day in DAYS for i in (0, 1)]
    lines = [",".join(["date", *columns]), *rows]
    expected = dataset(DAYS, **{names[0]: [0.5] * 3, names[1]: [0.25] * 3})
    with pytest.warns(UserWarning, match=f"key='{columns[0]}' or key='{columns[1]}'"):
        xr.testing.assert_identical(load(lines), expected)
    xr.testing.assert_identical(load(lines, key=columns[0]), expected)


@pytest.mark.parametrize("slip", ["aa", "AA.", "\uff21\uff21"])
def test_a_key_that_is_spelt_in_two_ways_is_pointed_out(slip):
    rows = [f"{day},{key},1.5" for day in DAYS for key in ("AA", "BB")]
    with pytest.warns(UserWarning, match="two series.*spell them alike"):
        load(["date,ticker,x", rows[0].replace("AA", slip), *rows[1:]])
    both = load(["date,ticker,x", *(row.replace("BB", slip) for row in rows)])
    assert len(both) == 2


def test_a_fixed_measurement_of_each_key_is_kept():
    rows = [f"{day},{key},{ord(key)},{t}.{ord(key)}" for t, day in enumerate(DAYS) for key in "AB"]
    assert load(["date,station,height,x", *rows])["B_height"].values.tolist() == [66] * 3


def test_a_key_that_may_be_a_part_of_the_time_is_pointed_out():
    lines = ["date,slot,x", *(f"{day},{k},{k}.{t}" for t, day in enumerate(DAYS) for k in (1, 2))]
    with pytest.warns(UserWarning, match="key='slot'.*time="):
        guessed = load(lines)
    expected = dataset(DAYS, **{"1": [1, 1.1, 1.2], "2": [2, 2.1, 2.2]})
    xr.testing.assert_identical(guessed, expected)
    xr.testing.assert_identical(load(lines, key="slot"), expected)
    assert load(lines, time=["date", "slot"]).time.dt.hour.values.tolist() == [1, 2] * 3


def test_a_day_of_the_year_that_is_measured_stays_a_value():
    table = load("species,year,doy\noak,2001,120\noak,2002,115\nash,2001,130\nash,2002,131")
    expected = dataset(None, ash=[130, 131], oak=[120, 115]).assign_coords(time=[2001, 2002])
    xr.testing.assert_identical(table, expected)


def test_a_column_that_all_keys_share_is_kept_once():
    rows = [f"{DAYS[0]},A,1,7", f"{DAYS[0]},B,2,7", f"{DAYS[1]},A,3,8", f"{DAYS[1]},B,4,8"]
    table = load(["date,ticker,ret,rate", *rows, f"{DAYS[2]},B,5,9"])
    expected = dataset(DAYS, A_ret=[1, 3, np.nan], B_ret=[2, 4, 5], rate=[7, 8, 9])
    xr.testing.assert_identical(table, expected)


def test_a_column_that_differs_once_is_kept_for_each_key():
    rows = [f"{day},{key},{ord(key)},0" for day in DAYS for key in "AB"]
    table = load(["date,ticker,ret,dividend", *rows[:-1], f"{DAYS[2]},B,1,0.5"])
    assert table["A_dividend"].values.tolist() == [0, 0, 0]
    assert table["B_dividend"].values.tolist() == [0, 0, 0.5]


@pytest.mark.parametrize(
    "lines",
    [
        ["date,count,x", *(f"{day},{count % 5},1.5" for count, day in enumerate(DAYS * 2))],
        [
            "date,ticker,state,x",
            *(f"{day},{key},final,1.5" for day in DAYS for key in "AB"),
            f"{DAYS[0]},A,revised,2.5",
        ],
    ],
    ids=["a measurement", "a remark on one row"],
)
def test_what_merely_sets_rows_apart_is_no_key(lines):
    with pytest.raises(ValueError, match=r"occurs twice.*key="):
        load(lines)
