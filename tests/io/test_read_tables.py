"""A table gives the same Dataset however it was saved."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pytest
import xarray as xr
from table_files import CLEAN, DAYS, EXPECTED, HEADER, ROWS, dataset, load, with_dates

from xrte.io.read import read

pytestmark = pytest.mark.filterwarnings("error")


def with_missing(word):
    return CLEAN.replace("1548.25,", f"1548.25,{word}")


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
    "thousands as K": CLEAN.replace("1520.5", "1.5205K").replace("1576", "0.001576M"),
    "minus after the number": CLEAN.replace("-0.5", "0.5-"),
    "full-width digits": CLEAN.replace("1576", "\uff11\uff15\uff17\uff16"),
    "german months": with_dates("2. Januar 2020", "13. Jän. 2020", "3. Feb 2020"),
    "french months": with_dates("2 janv. 2020", "13 janvier 2020", "3 FÉVRIER 2020"),
    "spanish months": with_dates("2 de enero de 2020", "13-ene-2020", "03-feb-2020"),
    "polish months": with_dates("2 stycznia 2020", "13 sty 2020", "3 lutego 2020"),
    "row numbers": "".join(f"{n or ''},{row}" for n, row in enumerate([HEADER, *ROWS])),
    "two rows of codes": HEADER + "factors,1,0\ntransform,5,2\n" + "".join(ROWS),
    "a logger's rows": HEADER + "TS,Deg C,%\n,Avg,Smp\n" + "".join(ROWS),
    "a table about the site": "lat,lon,height,zone\n52.5,13.4,38,GMT\n\n" + CLEAN,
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
def test_every_form_reads_like_the_clean_table(content):
    xr.testing.assert_identical(load(content), EXPECTED)


def test_a_zipped_table_reads_like_the_clean_one(tmp_path):
    with zipfile.ZipFile(tmp_path / "prices.zip", "w") as archive:
        archive.writestr("prices.csv", CLEAN)
    xr.testing.assert_identical(read(tmp_path / "prices.zip"), EXPECTED)


def test_a_code_page_is_guessed_with_a_warning_or_named():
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
def test_stamps(text, times):
    xr.testing.assert_identical(load(text), dataset(times, x=[1, 2]))


def test_dates_before_1678_are_kept():
    assert load("date,x\n1659-01-01,3\n1659-02-01,4").time.dt.year.values.tolist() == [1659, 1659]


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("Time,x\n1950.5,2\n1950.25,1", [1950.25, 1950.5]),
        ("year,x\n1951,2\n1950,1", [1950, 1951]),
        (",x\n5,1\n7,2", [5, 7]),
    ],
)
def test_a_time_of_plain_numbers_stays_numeric(text, times):
    xr.testing.assert_identical(load(text), dataset(None, x=[1, 2]).assign_coords(time=times))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x,T\nNA,NA\n3,1.5\n2,2.5", ["x", "T"]),
        (",x,T\n0,,\n1,3,1.5\n2,2,2.5", ["x", "T"]),
        ('"x" "T"\n"1" NA NA\n"2" 3 1.5\n"3" 2 2.5', ["x", "T"]),
        (",0,1\n0,,\n1,3,1.5\n2,2,2.5", ["0", "1"]),
        ("x,T\n[m],-\nNA,NA\n3,1.5\n2,2.5", ["x", "T"]),
        ("x,T\nm/s,degC\nNA,NA\n3,1.5\n2,2.5", ["x", "T"]),
        ("Means for each month\nnan nan\n3 1.5\n2 2.5", ["column_1", "column_2"]),
        ("# x T\nnan nan\n3 1.5\n2 2.5", ["x", "T"]),
        ("Adj Close   T\nnan nan\n3 1.5\n2 2.5", ["Adj Close", "T"]),
        ("% samples 1 to 3\nnan nan\n3 1.5\n2 2.5", ["column_1", "column_2"]),
        ("#N/A,#N/A\n3,1.5\n2,2.5", ["column_1", "column_2"]),
    ],
)
def test_a_table_without_dates_keeps_every_step_in_order(text, names):
    values = dict(zip(names, [[np.nan, 3, 2], [np.nan, 1.5, 2.5]], strict=True))
    xr.testing.assert_identical(load(text), dataset(None, **values))


@pytest.mark.parametrize("around", ["{}", "Counts of 2020\n{}", "{}Revised in 2021\n"])
def test_two_columns_of_whole_numbers_are_not_one_with_decimal_commas(around):
    table = load(around.format("x,y\n1,2\n3,4\n5\n"))
    xr.testing.assert_identical(table, dataset(None, x=[1, 3, 5], y=[2, 4, np.nan]))


def test_column_numbers_written_by_pandas_are_not_data():
    assert load("0,1\n1.5,2.5\n3.5,4.5")["1"].values.tolist() == [2.5, 4.5]


def test_a_second_table_is_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="line 7.*second table"):
        xr.testing.assert_identical(load(CLEAN + "\nBy year\n2020,1548.25,30.375\n"), EXPECTED)


def test_day_numbers_are_not_guessed_to_be_dates():
    with pytest.warns(UserWarning, match="'43832'.*numbers, not dates"):
        assert load("Date,x\n43832,1\n43833,2")["time"].values.tolist() == [43832, 43833]


def test_variables_named_like_parts_of_a_date_stay_variables():
    assert load("year,mm\n1950,3\n1951,11")["mm"].values.tolist() == [3, 11]
    assert load("month,x\n1,5\n2,6\n1,7")["month"].values.tolist() == [1, 2, 1]


def test_an_empty_line_without_dates_is_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="line 3 is empty"):
        xr.testing.assert_identical(load("x\n1\n\n2\n"), dataset(None, x=[1, 2]))


def test_dates_in_another_language_are_not_passed_over_in_silence():
    with pytest.warns(UserWarning, match="not understood as a date"):
        load("Tag;x\n2. maaliskuuta 2020;1\n1. maaliskuuta 2020;2\n")


def test_text_columns_become_coordinates():
    table = load("date,phase,x\n2020-01-13,warm,2\n2020-01-02,cold,1")
    assert list(table.data_vars) == ["x"]
    assert table["phase"].values.tolist() == ["cold", "warm"]


def test_two_levels_of_names_are_joined():
    table = load("Price,Close,Close\nTicker,A,B\nDate,,\n2020-01-02,1.5,2.5\n2020-01-13,3.5,4.5")
    expected = dataset(DAYS[:2], A_Close=[1.5, 3.5], B_Close=[2.5, 4.5])
    xr.testing.assert_identical(table, expected)


def test_numbers_with_marks_do_not_become_labels_in_silence():
    with pytest.warns(UserWarning, match="'1.5 kg'.*kept as labels"):
        load("date,x,mass\n2020-01-02,1,1.5 kg\n2020-01-13,2,2.5 kg")


def test_a_repeated_name_takes_that_of_the_column_before_it():
    table = load("date,N,anom,S,anom\n2020-01-02,1,2,3,4")
    xr.testing.assert_identical(table, dataset(DAYS[:1], N=[1], N_anom=[2], S=[3], S_anom=[4]))


def test_other_repeated_names_are_numbered_with_a_warning():
    with pytest.warns(UserWarning, match="2 columns are named 'Gold'.*names="):
        table = load(CLEAN.replace("Öl", "Gold"))
    xr.testing.assert_identical(table, EXPECTED.rename(Öl="Gold_2"))


@pytest.mark.parametrize(
    "header",
    [
        ",Gold,Öl\n,A metal,A fuel\nCollection:,Close,Close\nPeriod\\Unit:,[USD],[USD]\n",
        ",Gold,Öl\nunit,USD,USD\nlast update,2021-03-01 10:15:00,2021-03-01 10:16:00\n",
        ",Gold,Öl\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST\n",
    ],
)
def test_of_a_block_of_header_rows_the_one_that_tells_the_series_apart_names_them(header):
    xr.testing.assert_identical(load(header + "".join(ROWS)), EXPECTED)
