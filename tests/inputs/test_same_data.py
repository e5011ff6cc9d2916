"""The same data give the same answer, however they are held."""

import tempfile
import warnings
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import assert_same_numbers, linked
from hypothesis import given, settings
from hypothesis import strategies as st

import xrte
from xrte.inputs.adapter import adapted
from xrte.time.axis import with_calendar

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::xrte.StatusWarning")
N = 132
MONTHS = pd.date_range("1990-04", periods=N, freq="MS")
# In 64ths, which every kind of number and of text holds exactly.
PLAIN = ((linked(MONTHS) + 20) * 64).round().to_pandas()[["A", "B"]] / 64
OPTIONS = {"estimator": "gaussian", "alpha": 1, "surrogates": 3}

STAMPS = {
    **{unit: MONTHS.as_unit(unit) for unit in ("s", "ms", "us", "ns")},
    "periods": MONTHS.to_period("M"),
    "pyarrow": pd.Index(pd.Series(MONTHS).astype("timestamp[us][pyarrow]")),
    "pyarrow days": pd.Index(pd.Series(MONTHS.date).astype("date32[pyarrow]")),
    "objects": pd.Index(MONTHS.date),
    "categories": pd.CategoricalIndex(MONTHS),
    "local time": MONTHS.tz_localize("Europe/Prague"),
    "text": MONTHS.strftime("%Y-%m-%d"),
    "day first": MONTHS.strftime("%d/%m/%Y"),
    "digits": MONTHS.strftime("%Y%m").astype(int),
    "decimal years": pd.Index(np.round(1990.25 + np.arange(N) / 12, 2)),
    "mid-month years": pd.Index(np.round(1990.25 + (np.arange(N) + 0.5) / 12, 4)),
}
NUMBERS = {
    "float64": lambda column: column,
    "float32": lambda column: column.astype("float32"),
    "nullable": lambda column: column.astype("Float64"),
    "pyarrow": lambda column: column.astype("double[pyarrow]"),
    "Decimal": lambda column: column.map(Decimal),
}
ROWS = {
    "oldest first": np.arange(N),
    "newest first": np.arange(N)[::-1],
    "shuffled": np.random.default_rng(0).permutation(N),
    "repeated": np.r_[:70, 67:N],
}
PLACES = {
    "index": lambda frame: frame.set_index("Date"),
    "level": lambda frame: frame.assign(symbol="X").set_index(["symbol", "Date"]),
    "column": lambda frame: frame,
    "column of relabelled rows": lambda frame: frame.reset_index(drop=True),
    "column beside a counter": lambda frame: frame.reset_index(drop=True).rename_axis("time"),
    "Dataset": lambda frame: xr.Dataset(
        {name: ("time", frame[name].to_numpy()) for name in "AB"},
        {
            "time": pd.Index(frame["Date"], name="time"),
            "run": ("time", np.arange(len(frame))),
            "issued": ("time", pd.date_range("2020", periods=len(frame))[::-1]),
        },
    ),
}


@st.composite
def tables(draw):
    stamps, number, rows, place = (
        kinds[draw(st.sampled_from(list(kinds)))] for kinds in (STAMPS, NUMBERS, ROWS, PLACES)
    )
    frame = pd.DataFrame({name: number(PLAIN[name]).array for name in PLAIN})
    return place(frame.assign(Date=stamps).iloc[rows])


@st.composite
def files(draw):
    """A function that saves the data in a folder, and opens them."""
    kind = draw(st.sampled_from(["netcdf4", "zarr", "parquet", "stata", "text"]))
    frame = PLAIN.iloc[ROWS[draw(st.sampled_from(list(ROWS)))]].rename_axis("date")
    by_xarray = kind in ("netcdf4", "zarr") and draw(st.booleans())
    gaps = draw(st.lists(st.text(" \t", min_size=1, max_size=3), min_size=1, max_size=5))

    def opened(folder):
        path = Path(folder, "data")
        if kind == "netcdf4":
            frame.to_xarray().to_netcdf(path)
        elif kind == "zarr":
            frame.to_xarray().to_zarr(path, consolidated=False, zarr_format=2)
        elif kind == "parquet":
            frame.to_parquet(path)
        elif kind == "stata":
            frame.to_stata(path, version=118)
        else:
            first, *rest = frame.to_csv().split(",")
            path.write_text(first + "".join(gaps[n % len(gaps)] + t for n, t in enumerate(rest)))
        options = {"consolidated": False} if kind == "zarr" else {}
        with (
            xr.open_dataset(path, engine=kind, **options) if by_xarray else xrte.read(path) as data
        ):
            return data[["A", "B"]].load()

    return opened


def answers(data):
    return {
        "network": xrte.network(data, **OPTIONS),
        "transfer": data.rte.transfer("A", "B", **OPTIONS),
        "anomalies": xrte.anomalies(data, trend=True)[["A", "B"]],
        "log_returns": xrte.log_returns(data)[["A", "B"]],
        "align": xrte.align(data, PLAIN.A, freq="year", how="max")[0][["A", "B"]],
    }


@pytest.fixture(scope="module")
def expected():
    with warnings.catch_warnings(action="ignore", category=xrte.StatusWarning):
        return answers(PLAIN)


def assert_same_answers(data, expected):
    for name, answer in answers(data).items():
        if name == "anomalies":  # Summer time moves a trend's clock by an hour.
            np.testing.assert_allclose(
                answer.to_dataarray(), expected[name].to_dataarray(), atol=1e-4
            )
        else:
            assert_same_numbers(
                answer.rename(date="time") if "date" in answer.dims else answer, expected[name]
            )


@settings(max_examples=150)
@given(data=tables())
def test_every_form_of_a_table_is_adapted_to_the_same_rows(data):
    data, dim = adapted(data, None)
    np.testing.assert_array_equal(data[["A", "B"]].to_dataarray().T, PLAIN)
    assert list(with_calendar(data.indexes[dim]).tz_localize(None)) == list(MONTHS)


@settings(max_examples=15)
@given(data=tables())
def test_rows_stamps_and_numbers_of_any_kind(data, expected):
    assert_same_answers(data, expected)


@settings(max_examples=12)
@given(opened=files())
def test_any_file_opened_in_any_way(opened, expected):
    with tempfile.TemporaryDirectory() as folder:
        assert_same_answers(opened(folder), expected)


@settings(max_examples=30)
@given(gaps=st.lists(st.text(" \t", min_size=1, max_size=3), min_size=12, max_size=12))
def test_any_mix_of_spaces_and_tabs(gaps):
    first, *rest = PLAIN.head(5).to_csv().split(",")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.txt")
        path.write_text(first + "".join(map(str.__add__, gaps, rest)))
        np.testing.assert_array_equal(xrte.read(path).to_pandas(), PLAIN.head(5))


@pytest.mark.parametrize("rule", ["Q-DEC", "Q-JAN", "Q-NOV", "Y-JUN", "Y-SEP", "W-WED"])
def test_periods_of_any_anchor_meet_the_steps_that_they_cover(rule):
    fine = PLAIN.A.set_axis(pd.date_range("2020", periods=N)) if rule[0] == "W" else PLAIN.A
    means = fine.groupby(fine.index.to_period(rule)).mean()
    freq = {"W": "week", "Q": "quarter", "Y": "year"}[rule[0]]
    np.testing.assert_allclose(*xrte.align(means, fine, freq=freq))


@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
def test_bounds_count_in_any_unit(unit):
    edges = ("time", "nb"), np.c_[MONTHS[:-1], MONTHS[1:]].astype(f"M8[{unit}]")
    time = "time", MONTHS[1:].as_unit("us"), {"bounds": "edges"}
    late = xr.Dataset({"A": ("time", PLAIN.A[:-1].values), "edges": edges}, {"time": time})
    with pytest.warns(UserWarning, match="end of its time bounds"):
        moved, plain = xrte.align(late, PLAIN.A)
    np.testing.assert_array_equal(moved.A, plain)


def test_numbers_with_units(expected):
    pint = pytest.importorskip("pint")
    data = xr.Dataset(
        {n: ("time", pint.Quantity(PLAIN[n].values, "K")) for n in PLAIN}, {"time": MONTHS}
    )
    assert_same_answers(data, expected)


@settings(max_examples=20)
@given(
    rows=st.permutations(range(4)),
    columns=st.permutations(range(5)),
    in_radians=st.booleans(),
    west=st.sampled_from([0, -180]),
    kind=st.sampled_from([float, Decimal]),
    lazy=st.booleans(),
)
def test_a_box_mean_on_any_layout_of_its_grid(rows, columns, in_radians, west, kind, lazy):
    lat, lon = np.arange(0.0, 80, 20), np.arange(160.0, 210, 10)
    values = np.arange(20.0).reshape(4, 5) ** 2
    weights = np.cos(np.deg2rad(lat[1:]))
    mean = weights @ values[1:, 1:4].mean(axis=1) / weights.sum()
    scale, units = (np.pi / 180, "radians") if in_radians else (1, "degrees")
    places = {"lat": lat, "lon": (lon - west) % 360 + west}
    places = {name: (name, scale * at, {"units": units}) for name, at in places.items()}
    field = xr.DataArray(np.vectorize(kind)(values), places).isel(lat=rows, lon=columns)
    field = field.chunk(2) if lazy and kind is float else field
    assert float(xrte.box_mean(field, lat=(10, 70), lon=(170, -170))) == pytest.approx(mean)
