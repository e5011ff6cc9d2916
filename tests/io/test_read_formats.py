"""Workbooks, Parquet and patterns of files read like one text table."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from table_files import CLEAN, DAYS, EXPECTED, HEADER, ROWS, dataset

import xrte
from xrte.io.read import read

pytestmark = pytest.mark.filterwarnings("error")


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


def test_two_rows_of_names_with_merged_cells(workbook):
    rows = [["Date", "Bid", None, "Ask", None], [None, "A", "B", "A", "B"], [DAYS[0], 1, 2, 3, 4]]
    expected = dataset(DAYS[:1], A_Bid=[1], B_Bid=[2], A_Ask=[3], B_Ask=[4])
    xr.testing.assert_identical(read(workbook(Data=rows)), expected)


@pytest.mark.parametrize("from_1904", [False, True])
def test_an_xls_workbook_reads_like_the_clean_table(tmp_path, from_1904):
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    page, as_date = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="DD/MM/YY")
    for line, row in enumerate(SHEET):
        for place, value in enumerate(row):
            page.write(line, place, value, *[as_date] * isinstance(value, datetime.date))
    book.save(str(tmp_path / "book.xls"))
    xr.testing.assert_identical(read(tmp_path / "book.xls"), EXPECTED)


FRAME = EXPECTED.to_dataframe()
FRAMES = {
    "index": FRAME,
    "column, newest first": FRAME.reset_index()[::-1],
    "dates without a clock": FRAME.set_axis(FRAME.index.date),
    "local midnights": FRAME.tz_localize("Asia/Tokyo"),
    "digits": FRAME.set_axis(pd.Index([20200102, 20200113, 20200203], name="trade_date")),
    "nullable": FRAME.astype("Float64"),
    "long": FRAME.rename_axis(columns="ticker").stack().to_frame("close"),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_parquet_reads_like_the_clean_table(tmp_path, frame):
    frame.to_parquet(tmp_path / "prices.data")
    xr.testing.assert_identical(read(tmp_path / "prices.data"), EXPECTED)


def test_parquet_keeps_every_digit(tmp_path):
    values = np.random.default_rng(0).normal(size=50) * 10.0 ** np.arange(-35, 15)
    pd.DataFrame({"x": values}).to_parquet(tmp_path / "x.parquet")
    xr.testing.assert_identical(read(tmp_path / "x.parquet"), dataset(None, x=values))


def test_damaged_parquet_is_named(tmp_path):
    (tmp_path / "x.parquet").write_bytes(FRAME.to_parquet()[:-20])
    with pytest.raises(ValueError, match="Parquet file is damaged"):
        read(tmp_path / "x.parquet")


def pattern(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder / "*.csv"


def test_pieces_of_a_record_are_joined(tmp_path):
    files = pattern(tmp_path, a=HEADER + ROWS[2], b=HEADER + ROWS[0] + ROWS[1])
    xr.testing.assert_identical(read(files), EXPECTED)


def test_files_of_different_series_stand_side_by_side(tmp_path):
    files = pattern(tmp_path, a=FRAME["Gold"].to_csv(), b=FRAME["Öl"].dropna().to_csv())
    xr.testing.assert_identical(read(files), EXPECTED)


def test_a_file_for_each_member_gives_a_dimension(tmp_path):
    files = pattern(tmp_path, run_r10=(2 * FRAME[:2]).to_csv(), run_r2=CLEAN)
    with pytest.warns(UserWarning, match="2 members"):
        runs = read(files)
    assert runs["member"].values.tolist() == ["r2", "r10"]
    np.testing.assert_array_equal(runs["Gold"], [[1520.5, 1548.25, 1576], [3041, 3096.5, np.nan]])


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("x\n1\n2", r"b\.csv has no time"),
        ("year,Gold\n2020,1\n2021,2", "others plain numbers"),
        (HEADER + "2020-02-30,1,2", r"in b\.csv, '2020-02-30' \(line 2"),
        (
            HEADER + "2020-02-03,1,2\n2020-03-02,1,2\n2020-03-03,1,2",
            "2020-02-03.* in two of the files",
        ),
    ],
)
def test_files_that_do_not_join_are_refused(tmp_path, other, message):
    with pytest.raises(ValueError, match=message):
        read(pattern(tmp_path, a=CLEAN, b=other))


def test_series_remember_their_file(tmp_path):
    pattern(tmp_path, a="x\n1\n2\n3", b=CLEAN)
    for file in tmp_path.iterdir():
        assert {series.encoding["source"] for series in read(file).values()} == {str(file)}


def test_undated_files_are_not_paired_in_silence(tmp_path):
    for name, values in zip("ab", np.random.default_rng(0).normal(size=(2, 200)), strict=True):
        np.savetxt(tmp_path / name, values, header=name)
    with pytest.warns(UserWarning, match="paired with those of [ab] by position"):
        xrte.transfer(read(tmp_path / "a").a, read(tmp_path / "b").b, estimator="gaussian")
