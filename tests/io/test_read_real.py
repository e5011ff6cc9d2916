"""Published files read to the values that pandas, NumPy or xarray give when told how."""

from importlib import metadata

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xrte.io.read import read

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ARCH_DATE_FORMATS = {
    "binary.csv.gz": None,
    "core-cpi.csv.gz": "%m/%d/%Y",
    "crude.csv.gz": "%Y-%m-%d",
    "default.csv.gz": "%m/%d/%Y",
    "frenchdata.csv.gz": "%Y%m",
    "nasdaq.csv.gz": "%m/%d/%Y",
    "sp500.csv.gz": "%m/%d/%Y",
    "vix.csv.gz": "%m/%d/%Y",
    "wti.csv.gz": "%m/%d/%Y",
    "zivot-andrews.csv": None,
}
# Each of their dates is the first of a month, which could as well be a day of January.


@pytest.fixture(scope="module")
def arch_tables():
    try:
        files = metadata.files("arch")
    except metadata.PackageNotFoundError:
        pytest.skip("arch is not installed")
    return {file.name: file.locate() for file in files if ".csv" in file.suffixes}


def assert_matches(table, frame, dates=None):
    assert list(table.data_vars) == list(frame.columns)
    # Python's float rounds correctly, which the parser of some pandas versions does not.
    np.testing.assert_array_equal(table.to_dataarray().T, frame.map(float))
    if dates is None:
        assert "time" not in table.coords
    else:
        np.testing.assert_array_equal(table["time"], dates)


def test_every_table_of_arch_is_listed(arch_tables):
    assert set(arch_tables) <= set(ARCH_DATE_FORMATS)


@pytest.mark.parametrize(("name", "date_format"), ARCH_DATE_FORMATS.items())
def test_tables_of_arch(arch_tables, name, date_format):
    path = arch_tables[name]
    frame = pd.read_csv(path, na_values=".", dtype=str)
    frame = frame.drop(columns="Unnamed: 0", errors="ignore")
    dates = pd.to_datetime(frame.pop("Date"), format=date_format) if date_format else None
    assert_matches(read(path), frame, dates)


def test_enso_table(real_data):
    path = real_data / "indices/enso_data.csv"
    frame = pd.read_csv(path, index_col=0, parse_dates=True, dtype=str)
    assert_matches(read(path), frame, frame.index)


def test_soi_with_a_code_in_its_header(real_data):
    path = real_data / "indices/soi.long.csv"
    frame = pd.read_csv(path, header=0, names=["date", "SOI from CRU"], dtype=str).dropna()
    dates = pd.to_datetime(frame.pop("date"))
    assert_matches(read(path), frame, dates)


def test_nino34_by_year_with_an_undeclared_code(real_data):
    path = real_data / "indices/nino34.long.anom.data.txt"
    with pytest.raises(ValueError, match=r"missing=-99\.99"):
        read(path)
    frame = pd.DataFrame({"nino34.long.anom.data": np.loadtxt(path)[:, 1:].ravel()})
    months = pd.date_range("1870-01", "2019-12", freq="MS")
    assert_matches(read(path, missing=-99.99), frame.replace(-99.99, np.nan), months)


def test_reference_series_have_dates_only_if_their_files_do(real_data):
    paths = sorted((real_data / "reference").iterdir())
    assert paths
    for path in paths:
        if path.suffix == ".csv":
            frame = pd.read_csv(path, dtype=str)
        else:
            frame = pd.DataFrame(np.loadtxt(path, comments="%", encoding="utf-8"))
            frame.columns = [f"column_{index + 1}" for index in frame.columns]
        dates = pd.to_datetime(frame.pop("time")) if "time" in frame else None
        assert_matches(read(path), frame, dates)


def test_netcdf_files_open_as_xarray_opens_them(real_data, no_compute):
    paths = sorted(real_data.glob("*/*.nc"))
    assert paths
    for path in paths:
        with no_compute():
            opened = read(path)
        with opened, xr.open_dataset(path) as expected:
            if "date" in expected:  # Its dates replace the counter along time.
                expected = expected.set_coords("date").assign_coords(time=opened.time)
            texts = [name for name, coord in expected.coords.items() if coord.dtype.kind == "S"]
            for name in texts:  # Bytes are decoded.
                expected[name] = expected[name].str.decode("utf-8").str.strip()
            xr.testing.assert_identical(opened, expected)
