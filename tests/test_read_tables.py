"""A table gives the same Dataset however it was saved."""

import bz2
import datetime
import gzip
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from xrte.io.read import read

pytestmark = pytest.mark.filterwarnings("error")

DAYS = ["2020-01-02", "2020-01-13", "2020-02-03"]
CLEAN = "Date,Gold,Öl\n2020-01-02,1520.5,61.25\n2020-01-13,1548.25,\n2020-02-03,1576,-0.5\n"


def dataset(times, **variables):
    return xr.Dataset(
        {name: ("time", np.array(values, dtype=float)) for name, values in variables.items()},
        {} if times is None else {"time": np.array(times, dtype="datetime64[ns]")},
    )


EXPECTED = dataset(DAYS, Gold=[1520.5, 1548.25, 1576], Öl=[61.25, np.nan, -0.5])


@pytest.fixture
def load(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "index.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return write_and_read


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            page = book.create_sheet(name)
            for row in rows:
                page.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def with_dates(*dates):
    text = CLEAN
    for day, date in zip(DAYS, dates, strict=True):
        text = text.replace(day, f'"{date}"')
    return text


def with_missing(word):
    return CLEAN.replace("1548.25,", f"1548.25,{word}")


HEADER, *ROWS = CLEAN.splitlines(keepends=True)
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": with_missing("NA").replace(",", "   "),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": with_missing("NA").replace(",", " ").replace(".", ","),
    "thousands commas": CLEAN.replace("1520.5", '"1,520.5"').replace("1576", '"1,576"'),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace(";15", ";1.5"),
    "thousands spaces": CLEAN.replace(",15", ",1\u00a05"),
    "thousands apostrophes": CLEAN.replace(",15", ",1'5"),
    "currency": CLEAN.replace(",15", ",$15").replace("-0.5", "($0.50)"),
    "percent": CLEAN.replace("61.25", "6125%").replace("-0.5", "−50 %"),
    "exponents": CLEAN.replace("61.25", "6.125E+01").replace("-0.5", "-5.0D-01"),
    "day first": with_dates("02/01/2020", "13/01/2020", "03/02/2020"),
    "day first with points": with_dates("2.1.2020", "13.1.2020", "3.2.2020"),
    "month first": with_dates("1/2/2020", "1/13/2020", "2/3/2020"),
    "two-digit years": with_dates("02.01.20", "13.01.20", "03.02.20"),
    "year first": with_dates("2020/1/2", "2020/1/13", "2020/2/3"),
    "compact": with_dates("20200102", "20200113", "20200203"),
    "month names": with_dates("Jan 2, 2020", "January 13th, 2020", "Mon, 3 FEB 2020"),
    "short month names": with_dates("02-Jan-20", "13-Jan-20", "03-Feb-20"),
    "local midnights": with_dates(*(f"{day} 00:00:00+09:00" for day in DAYS)),
    "newest first": HEADER + "".join(reversed(ROWS)),
    "title": "Prices, in dollars; 2020\n\n" + CLEAN,
    "title padded by a spreadsheet": "Prices,,\nExported,2021-05-06,\n,,\n" + CLEAN,
    "comments": "# Prices\n# 3 rows\n" + CLEAN + "# end\n",
    "commented header": "# " + CLEAN,
    "units": HEADER + "UTC,USD,USD\n" + "".join(ROWS),
    "footnotes": CLEAN + "Total,4644.75,60.75\n\nSource: the exchange, 2020\n",
    "empty rows": "\n" + HEADER + "\n" + ",,\n".join(ROWS) + ",,\n\n",
    "empty columns": "".join(f",{line.strip()},\n" for line in [HEADER, *ROWS]),
    "repeated header": HEADER + HEADER.join(ROWS),
    "no last empty cell": CLEAN.replace("1548.25,", "1548.25"),
    "stray spaces": CLEAN.replace(",", " , "),
    "accents apart": CLEAN.replace("Ö", "O\u0308"),
    "capitals": CLEAN.replace("Date", " DATE "),
    "unnamed dates": CLEAN.replace("Date", ""),
    "declared code": "Missing values are -999\n" + with_missing("-999.0"),
    "code declared in a name": with_missing("-88").replace("Öl", "Öl (missing value -88)"),
} | {f"missing as {word}": with_missing(word) for word in [".", "NA", "null", "#N/A", "NaN"]}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_form_reads_like_the_clean_table(load, content):
    xr.testing.assert_identical(load(content), EXPECTED)


def test_a_zipped_table_reads_like_the_clean_one(tmp_path):
    with zipfile.ZipFile(tmp_path / "prices.zip", "w") as archive:
        archive.writestr("prices.csv", CLEAN)
    xr.testing.assert_identical(read(tmp_path / "prices.zip"), EXPECTED)


def test_a_code_page_is_guessed_with_a_warning_or_named(load):
    with pytest.warns(UserWarning, match=r"index\.csv.*cp1252.*encoding="):
        xr.testing.assert_identical(load(CLEAN.encode("cp1252")), EXPECTED)
    czech = load(CLEAN.replace("Öl", "Měď").encode("cp1250"), encoding="cp1250")
    xr.testing.assert_identical(czech, EXPECTED.rename(Öl="Měď"))


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("date,x\n2020-11,1\n2020-12,2", ["2020-11-01", "2020-12-01"]),
        ("date,x\n202011,1\n202012,2", ["2020-11-01", "2020-12-01"]),
        (",x\n202011,1\n202012,2", ["2020-11-01", "2020-12-01"]),
        ("when,x\nNov 2020,1\nDec 2020,2", ["2020-11-01", "2020-12-01"]),
        ("when,x\n2020Q3,1\n2020Q4,2", ["2020-07-01", "2020-10-01"]),
        ("YR MON x\n1950 12 1\n1951 1 2", ["1950-12-01", "1951-01-01"]),
        ("year,month,day,hour,x\n2020,1,2,6,1\n2020,1,2,18,2", ["2020-01-02T06", "2020-01-02T18"]),
        (
            "Date,Time,x\n2020-01-02,9:30,1\n2020-01-02,10:00,2",
            ["2020-01-02T09:30", "2020-01-02T10"],
        ),
        ("date time x\n2020-01-02 09:00 1\n2020-01-02 10:00 2", ["2020-01-02T09", "2020-01-02T10"]),
        ("t,x\n1/13/2020 12:00 AM,1\n1/13/2020 12:00 PM,2", ["2020-01-13T00", "2020-01-13T12"]),
        (
            "t,x\n2020-10-25T02:30+02:00,1\n2020-10-25T02:30+01:00,2",
            ["2020-10-25T00:30", "2020-10-25T01:30"],
        ),
        ("date,x\n31/12/99,1\n03/01/00,2", ["1999-12-31", "2000-01-03"]),
    ],
)
def test_stamps(load, text, times):
    xr.testing.assert_identical(load(text), dataset(times, x=[1, 2]))


def test_dates_before_1678_are_kept(load):
    assert load("date,x\n1659-01-01,3\n1659-02-01,4").time.dt.year.values.tolist() == [1659, 1659]


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("Time,x\n1950.5,2\n1950.25,1", [1950.25, 1950.5]),
        ("year,x\n1951,2\n1950,1", [1950, 1951]),
        (",x\n5,1\n7,2", [5, 7]),
    ],
)
def test_a_time_of_plain_numbers_stays_numeric(load, text, times):
    xr.testing.assert_identical(load(text), dataset(None, x=[1, 2]).assign_coords(time=times))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x,T\nNA,NA\n3,1.5\n2,2.5", ["x", "T"]),
        (",x,T\n0,,\n1,3,1.5\n2,2,2.5", ["x", "T"]),
        ('"x" "T"\n"1" NA NA\n"2" 3 1.5\n"3" 2 2.5', ["x", "T"]),
        (",0,1\n0,,\n1,3,1.5\n2,2,2.5", ["0", "1"]),
        ("x,T\n[m],-\nNA,NA\n3,1.5\n2,2.5", ["x", "T"]),
        ("# x T\nnan nan\n3 1.5\n2 2.5", ["x", "T"]),
        ("Adj Close   T\nnan nan\n3 1.5\n2 2.5", ["Adj Close", "T"]),
        ("% samples 1 to 3\nnan nan\n3 1.5\n2 2.5", ["column_1", "column_2"]),
        ("#N/A,#N/A\n3,1.5\n2,2.5", ["column_1", "column_2"]),
    ],
)
def test_a_table_without_dates_keeps_every_step_in_order(load, text, names):
    values = dict(zip(names, [[np.nan, 3, 2], [np.nan, 1.5, 2.5]], strict=True))
    xr.testing.assert_identical(load(text), dataset(None, **values))


@pytest.mark.parametrize("around", ["{}", "Counts of 2020\n{}", "{}Revised in 2021\n"])
def test_two_columns_of_whole_numbers_are_not_one_with_decimal_commas(load, around):
    table = load(around.format("x,y\n1,2\n3,4\n5\n"))
    xr.testing.assert_identical(table, dataset(None, x=[1, 3, 5], y=[2, 4, np.nan]))


def test_column_numbers_written_by_pandas_are_not_data(load):
    assert load("0,1\n1.5,2.5\n3.5,4.5")["1"].values.tolist() == [2.5, 4.5]


def test_a_second_table_is_left_out_with_a_warning(load):
    with pytest.warns(UserWarning, match="line 7.*second table"):
        xr.testing.assert_identical(load(CLEAN + "\nBy year\n2020,1548.25,30.375\n"), EXPECTED)


def test_day_numbers_are_not_guessed_to_be_dates(load):
    with pytest.warns(UserWarning, match="'43832'.*numbers, not dates"):
        assert load("Date,x\n43832,1\n43833,2")["time"].values.tolist() == [43832, 43833]


def test_variables_named_like_parts_of_a_date_stay_variables(load):
    assert load("year,mm\n1950,3\n1951,11")["mm"].values.tolist() == [3, 11]
    assert load("month,x\n1,5\n2,6\n1,7")["month"].values.tolist() == [1, 2, 1]


def test_an_empty_line_without_dates_is_left_out_with_a_warning(load):
    with pytest.warns(UserWarning, match="line 3 is empty"):
        xr.testing.assert_identical(load("x\n1\n\n2\n"), dataset(None, x=[1, 2]))


def test_dates_in_another_language_are_not_passed_over_in_silence(load):
    with pytest.warns(UserWarning, match="not understood as a date"):
        load("Tag;x\n2. maaliskuuta 2020;1\n1. maaliskuuta 2020;2\n")


def test_text_columns_become_coordinates(load):
    table = load("date,phase,x\n2020-01-13,warm,2\n2020-01-02,cold,1")
    assert list(table.data_vars) == ["x"]
    assert table["phase"].values.tolist() == ["cold", "warm"]


def test_two_levels_of_names_are_joined(load):
    table = load("Price,Close,Close\nTicker,A,B\nDate,,\n2020-01-02,1.5,2.5\n2020-01-13,3.5,4.5")
    expected = dataset(DAYS[:2], A_Close=[1.5, 3.5], B_Close=[2.5, 4.5])
    xr.testing.assert_identical(table, expected)


@pytest.mark.parametrize("key", ["ticker", " SYMBOL", "metal"])
def test_a_long_table_gives_a_variable_for_each_key(load, key):
    text = f"date,{key},value\n" + "".join(
        f"{day},{name},{value}\n"
        for name, series in EXPECTED.items()
        for day, value in zip(DAYS, series.values, strict=True)
        if not np.isnan(value)
    )
    xr.testing.assert_identical(load(text), EXPECTED)


def test_a_long_table_with_several_values_and_numbers_for_keys(load):
    table = load("permno,date,bid,ask\n7,2020-01-02,1,2\n8,2020-01-02,3,4\n7,2020-01-13,5,6")
    expected = {"7_bid": [1, 5], "8_bid": [3, np.nan], "7_ask": [2, 6], "8_ask": [4, np.nan]}
    xr.testing.assert_identical(table, dataset(DAYS[:2], **expected))


def test_a_long_table_by_year(load):
    table = load("country,year,gdp\nA,2001,1\nA,2002,2\nB,2000,3\nB,2001,4")
    expected = dataset(None, A=[np.nan, 1, 2], B=[3, 4, np.nan])
    xr.testing.assert_identical(table, expected.assign_coords(time=[2000, 2001, 2002]))


def test_a_key_in_two_encodings_is_one_series(load):
    content = "date,name,x\n2020-01-02,Öl,1\n2020-01-02,A,2\n".encode() + b"2020-01-13,\xd6l,3"
    with pytest.warns(UserWarning, match="cp1252"):
        assert load(content)["Öl"].values.tolist() == [1, 3]


def test_a_ticker_named_like_a_missing_value_is_kept(load):
    table = load("date,ticker,close\n2020-01-02,NA,1\n2020-01-02,RY,2")
    xr.testing.assert_identical(table, dataset(DAYS[:1], NA=[1], RY=[2]))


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
def test_a_row_for_each_year_gives_one_monthly_series(load, text):
    months = pd.date_range("1950-01", periods=24, freq="MS")
    expected = dataset(months, index=[*np.arange(1.5, 15), *[np.nan] * 10])
    xr.testing.assert_identical(load(text), expected)


def test_naming_the_time_reads_thirteen_columns_as_they_stand(load):
    table = load(BY_YEAR["bare"], time="column_1")
    assert table["time"].values.tolist() == [1950, 1951]
    assert table["column_2"].values.tolist() == [1.5, 13.5]


@pytest.mark.parametrize(
    ("text", "message", "options", "times", "values"),
    [
        (
            "date,x\n01/02/2020,1\n01/03/2020,2",
            'date_order="dmy" for 2020-02-01 or date_order="mdy" for 2020-01-02',
            {"date_order": "mdy"},
            ["2020-01-02", "2020-01-03"],
            [1, 2],
        ),
        (
            "date,x\n20-01-30,1\n20-01-31,2",
            'date_order="ymd" for 2020-01-30',
            {"date_order": "ymd"},
            ["2020-01-30", "2020-01-31"],
            [1, 2],
        ),
        (
            'x\n"1,234"\n"2,345"',
            "thousands separator.*decimal=",
            {"decimal": "."},
            None,
            [1234, 2345],
        ),
        (
            "x;\n1.234;\n2.345;",
            "thousands separator.*decimal=",
            {"decimal": ","},
            None,
            [1234, 2345],
        ),
        ("x\n987\n1.234", "thousands separator.*decimal=", {"decimal": ","}, None, [987, 1234]),
        ("x\n1,5\n2,5", "separate two columns.*decimal=", {"decimal": ","}, None, [1.5, 2.5]),
        ("x\n1.5\n-99.99", r"line 3.*missing=-99\.99", {"missing": "-99.99"}, None, [1.5, np.nan]),
        ("x\n1.5\n-99.99", r"missing=\[\]", {"missing": []}, None, [1.5, -99.99]),
        ("x\n0\n3000\n-99", "missing=-99", {"missing": -99}, None, [0, 3000, np.nan]),
        ("x\n1\n1e20", r"missing=1e\+20", {"missing": 1e20}, None, [1, np.nan]),
        ("x\n1\n-\n2", "line 3.*missing='-'", {"missing": ["-"]}, None, [1, np.nan, 2]),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(
    load, text, message, options, times, values
):
    with pytest.raises(ValueError, match=rf"index\.csv: .*{message}"):
        load(text)
    xr.testing.assert_identical(load(text, **options), dataset(times, x=values))


def test_two_date_columns_need_a_choice(load):
    text = "traded,settled,x\n2020-01-02,2020-01-06,1\n2020-01-13,2020-01-15,2"
    with pytest.raises(ValueError, match=r"time= one of \['traded', 'settled'\]"):
        load(text)
    table = load(text, time="TRADED").drop_vars("settled")
    xr.testing.assert_identical(table, dataset(DAYS[:2], x=[1, 2]))


def test_a_price_of_all_nines_is_not_taken_for_a_code(load):
    assert load("x\n98.5\n99.99\n99\n95.25")["x"].values.tolist() == [98.5, 99.99, 99, 95.25]


def test_a_count_of_missing_values_is_not_taken_for_a_code(load):
    assert load("# missing values: 0\nx\n0\n1")["x"].values.tolist() == [0, 1]


def test_a_second_code_is_pointed_out(load):
    with pytest.warns(UserWarning, match="'-999'.*missing-value code"):
        load("x\n1\n-99\n-999\n2", missing=-99)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no numbers"),
        ("date,x\n", "no numbers"),
        (b"\xd0\xcf\x11\xe0\0\0\0\0\0\0", "workbook is damaged"),
        (b"\x01\x02\x03\x04\0\0\0\0\0\0", "not NetCDF, Parquet, a workbook or text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged"),
        (CLEAN + ROWS[0], r"'2020-01-02' \(line 5.*occurs twice"),
        ("date,ticker,x\n" + "2020-01-02,A,1\n2020-01-02,B,1\n" * 2, "twice for 'A'"),
        (
            "date,phase,x\n2020-01-01,a,1\n2020-01-02,a,2\n2020-01-02,b,3\n"
            "2020-01-03,b,4\n2020-01-04,b,5",
            "line 4.*occurs twice",
        ),
        (CLEAN.replace("01-13", "02-30"), "line 3.*standard calendar"),
        (CLEAN.replace("2020-01-02", "2020-O1-02"), "line 2.*neither a header nor"),
        (CLEAN.replace("2020-01-13", ""), "line 3.*not a date"),
        (CLEAN.replace("2020-01-13", "########"), "line 3.*not a date"),
        (CLEAN.replace("2020-02-03", "2020-O2-03"), "line 4.*not a date"),
        (with_dates("13/01/2020", "01/14/2020", "15/01/2020"), "line 3.*one order"),
        (with_dates("13/01/68", "13/01/69", "13/01/70"), "century"),
        (with_dates("31012020", "01022020", "02022020"), "neither dates nor in order"),
        (with_dates("2020-01-02 10:00Z", "2020-01-02 11:00", "2020-01-03"), "no time zone"),
        (CLEAN.replace("1576", '"1576,5"'), "line 4.*one mark throughout"),
        (CLEAN.replace("1520.5", "1,520.5"), "line 2.*4 cells"),
        ("date,x\n2020-01-02,1,5\n2020-01-13,2,5", "2 names, but the data have 3 columns"),
        (CLEAN.replace(",", " "), "line 3.*2 cells"),
        ("x\t\ty\n1\t\t2\n1.2345678\t3\n4\t\t5", "line 3.*2 cells"),
        ("x,y\n1,oops\n2,3\n4,5\n6,7", "line 2.*neither a header nor"),
        ("x,y\n2,3\n4,5\n6,7\n1,oops", "line 5.*not a number"),
        (CLEAN.replace("61.25", '"61.25'), "line 2.*quotation"),
    ],
)
def test_a_faulty_table_is_refused_with_the_cause(load, content, message):
    with pytest.raises(ValueError, match=rf"index\.csv: .*{message}"):
        load(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sheet": "Prices"}, "sheet= does not apply to a text table"),
        ({"chunks": 10}, "chunks= does not apply to a text table"),
        ({"date_order": "day first"}, "'dmy', 'mdy', 'ymd'"),
        ({"decimal": ";"}, "decimal=';' is not known"),
        ({"encoding": "klingon"}, "encoding='klingon' is not known"),
        ({"encoding": "ascii"}, "not ascii text"),
        ({"time": "day"}, "no column 'day'.*'Date'"),
        ({"time": 0}, "time=0 is not a name"),
    ],
)
def test_a_wrong_option_is_refused(load, options, message):
    with pytest.raises(ValueError, match=message):
        load(CLEAN, **options)


SHEET = [
    ["Prices"],
    [],
    ["Date", " Gold ", "Öl"],
    [datetime.date(2020, 2, 3), 1576, -0.5],
    [datetime.datetime(2020, 1, 13), 1548.25, "#N/A"],
    ["2020-01-02", "1.520,5", 61.25],
]


def test_a_workbook_reads_like_the_clean_table(workbook):
    xr.testing.assert_identical(read(workbook(About=[["Daily prices"]], Prices=SHEET)), EXPECTED)


def test_numbers_stored_in_a_workbook_are_never_in_doubt(workbook):
    path = workbook(Data=[["x"], [987], [1.234]])
    for options in ({}, {"decimal": ","}):
        xr.testing.assert_identical(read(path, **options), dataset(None, x=[987, 1.234]))


def test_several_sheets_need_a_choice(workbook):
    path = workbook(Other=[["x"], [1]], Prices=SHEET)
    with pytest.raises(ValueError, match=r"sheet= one of \['Other', 'Prices'\]"):
        read(path)
    with pytest.raises(ValueError, match="no sheet 'Price'"):
        read(path, sheet="Price")
    with pytest.raises(ValueError, match="encoding= does not apply to an xlsx workbook"):
        read(path, encoding="utf-8")
    xr.testing.assert_identical(read(path, sheet="Prices"), EXPECTED)
