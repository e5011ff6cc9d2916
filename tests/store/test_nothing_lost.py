"""No output harms an input or an old result, and a store holds all of a result or refuses it."""

import os
from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from helpers import assert_equal, assert_identical
from interruptions import cut_off_after

import xrte

CHEAP = {"estimator": "gaussian", "alpha": 1, "surrogates": 0}


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = xrte.processes.linear(n=100, runs=3).drop_vars("eta")
    data.to_zarr("in.zarr", zarr_format=2)
    return data


def lazy(data, **options):
    return data.chunk(run=1).rte.transfer("A", "B", **CHEAP | options)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("read", "output", "relation"),
    [
        (lambda: xrte.read("in.zarr"), "in.zarr", "is|holds"),
        (lambda: xrte.read("in.zarr"), "link.zarr", "is|holds"),
        (lambda: xr.open_zarr("link.zarr") * 2, "in.zarr/out.zarr", "lies inside"),
        (lambda: xrte.read("in.zarr/*.nc"), "in.zarr", "holds"),
        (lambda: xrte.read("in.zarr/*.nc"), "in.zarr/1.nc", "is"),
        (lambda: xr.open_dataset("in.zarr/0.nc", chunks={}, inline_array=True), "in.zarr", "holds"),
    ],
)
@pytest.mark.filterwarnings("ignore:Object at")
def test_write_never_harms_an_input(data, read, output, relation):
    os.symlink("in.zarr", "link.zarr")
    for half in 0, 1:
        data.isel(time=slice(50 * half, 50 * half + 50)).to_netcdf(f"in.zarr/{half}.nc")
    before, result = contents(), lazy(read())
    for changed in result, result.isel(run=[0]) * 1:
        with pytest.raises(ValueError, match=f"({relation}) an input"):
            changed.rte.write(output, overwrite=True)
    assert contents() == before


def pair(ds):
    return xrte.transfer(ds.A, ds.B, **CHEAP)


@pytest.mark.parametrize(
    ("make", "output"),
    [
        (lambda: pair(xrte.read("in.zarr").load()), "in.zarr"),
        (lambda: pair(xrte.read("in.zarr").load().chunk()).isel(run=0), "in.zarr/out.zarr"),
        (lambda: pair(xr.open_zarr("in.zarr")).compute(), "in.zarr"),
        (lambda: xr.open_zarr("in.zarr").load().rte.net_transfer("A", "B", **CHEAP), "in.zarr"),
        (lambda: pair(xr.load_dataset("0.nc") * 2), "0.nc"),
        (lambda: pair(xrte.read("?.nc").load()), "1.nc"),
        (lambda: xrte.network(xrte.read("in.csv"), **CHEAP), "in.csv"),
        (lambda: xrte.entropy(xrte.read("in.csv").A.diff("time"), estimator="binned"), "in.csv"),
        (
            lambda: xrte.rolling_transfer(*xrte.read("in.csv").values(), window=50, **CHEAP),
            "in.csv",
        ),
    ],
)
def test_an_input_that_was_loaded_is_not_harmed_either(data, make, output):
    data = data.assign_coords(time=pd.date_range("2000", periods=100))
    data.isel(run=0, drop=True).to_dataframe().to_csv("in.csv")
    for half in 0, 1:
        data.isel(time=slice(50 * half, 50 * half + 50)).to_netcdf(f"{half}.nc")
    before, result = contents(), make()
    with pytest.raises(ValueError, match="an input of this result"):
        result.rte.write(output, overwrite=True)
    assert contents() == before


@pytest.mark.parametrize("load", [False, True])
@pytest.mark.parametrize(
    "opened",
    [
        lambda path: xr.open_zarr(f"file://{path}"),
        lambda path: xr.open_zarr(f"simplecache::file://{path}"),
        lambda path: xrte.read(path.as_uri()),
        lambda path: xrte.read(path.as_uri().replace("//", "//localhost", 1)),
    ],
)
def test_an_input_that_was_opened_by_its_url_is_not_harmed(opened, load):
    path = Path("in.zarr").rename("my data.zarr").absolute()
    before, ds = contents(), opened(path).load() if load else opened(path)
    result = ds.rename(A="x", B="y").rte.transfer("x", "y", **CHEAP)
    for output in path, path.as_uri():
        with pytest.raises(ValueError, match="is an input of this result"):
            result.rte.write(output, overwrite=True)
    assert contents() == before


@pytest.mark.parametrize("make", [pair, lambda ds: xrte.network(ds * 1, **CHEAP)])
def test_a_store_that_xarray_did_not_note_is_known_by_its_series(make):
    result = make(xr.open_zarr(zarr.storage.LocalStore("in.zarr")).load())
    with pytest.raises(ValueError, match=r"series 'A'.*may be an input"):
        result.rte.write("in.zarr", overwrite=True)


@pytest.mark.parametrize("estimate", [xrte.network, xrte.discover])
def test_nodes_with_tuples_for_names_can_be_saved(data, estimate):
    names = [("Close", "A"), ("Close", 7)]
    frame = (
        data.isel(run=0, drop=True).to_pandas().set_axis(pd.MultiIndex.from_tuples(names), axis=1)
    )
    result = estimate(frame, estimator="gaussian")
    copies = [result.rte.write("out.zarr")]
    if tuple(map(int, xr.__version__.split(".")[:2])) >= (2026, 4):  # Older ones cannot write them.
        result.to_netcdf("out.nc")
        xrte.net_senders(result).to_netcdf("ranks.nc")
        copies.append(xr.load_dataset("out.nc"))
    for saved in copies:
        for end in "source", "target":
            assert saved[end].values.tolist() == ["('Close', 'A')", "('Close', 7)"]
        np.testing.assert_array_equal(saved.erte, result.erte)
    assert result.sel(source=names[1]).rte.write("one.zarr")["source"] == "('Close', 7)"


def test_overwrite_keeps_the_old_result_until_the_new_one_is_finished(data):
    old, new = lazy(data).rte.write("out.zarr").compute(), lazy(data, lag=2)
    with cut_off_after(0):
        new.rte.write("out.zarr", overwrite=True)
    assert_identical(xr.open_zarr("out.zarr"), old)
    with pytest.raises(FileExistsError, match="finished result with seed"):
        lazy(data, seed=1).rte.write("out.zarr")
    assert_equal(new.rte.write("out.zarr"), new)
    assert sorted(os.listdir()) == ["in.zarr", "out.zarr"]


def test_leave_to_overwrite_does_not_pass_to_another_file(data):
    Path("out").write_text("old")
    with cut_off_after(0):
        lazy(data).rte.write("out", overwrite=True)
    Path("out").write_text("newer")
    os.utime("out", (1, 1))
    with pytest.raises(FileExistsError, match="overwrite=True"):
        lazy(data).rte.write("out")


@pytest.mark.parametrize(
    "make",
    [
        lambda ds: lazy(ds).isel(run=slice(2)),
        lambda ds: lazy(ds) * 1,
        lambda ds: lazy(ds.assign(B=ds.A**2)).assign(weight=ds.B.mean("time")),
        lambda ds: lazy(ds.assign(B=ds.A**2)).assign(weight=ds.B.mean("time").compute()),
    ],
)
def test_a_changed_result_notices_an_input_that_was_edited_in_place(make):
    for _ in range(2):
        make(xrte.read("in.zarr")).rte.write("out.zarr")
    zarr.open_array("in.zarr/B", mode="r+")[0, 5] = 0.25
    with pytest.raises(FileExistsError, match="other input values"):
        make(xrte.read("in.zarr")).rte.write("out.zarr")


def test_a_changed_result_notices_chunks_that_changed_places(data):
    data.chunk(run=1).to_zarr("cut.zarr", zarr_format=2)
    (lazy(xrte.read("cut.zarr")) * 1).rte.write("out.zarr")
    zarr.open_array("cut.zarr/B", mode="r+")[:] = data.B.values[::-1]
    with pytest.raises(FileExistsError, match="other input values"):
        (lazy(xrte.read("cut.zarr")) * 1).rte.write("out.zarr")


def test_any_label_is_stored_and_recognised_again(data):
    units = ["days", "days since 2000-01-01", "months since 1960", "m s-1"]
    labels = {f"x{n}": ("run", [1.0, 2, np.nan], {"units": unit}) for n, unit in enumerate(units)}
    labels |= {
        "two words": ("run", ["é", "", "a/b"]),
        "lead": ("run", pd.to_timedelta([1, 2, 3], "D")),
        "start": ("run", xr.date_range("2000", periods=3, calendar="noleap", use_cftime=True)),
        "lazy": ("run", dask.array.arange(3)),
    }
    result = lazy(data.assign_coords(labels)).assign_attrs(missing=np.nan)
    result = result.assign(
        note=("run", ["a", "b", "c"]), day=("run", pd.date_range("2000", None, 3))
    )
    for _ in range(2):
        stored = result.rte.write("out.zarr")
        assert_equal(stored, result)
        assert [stored[f"x{n}"].units for n in range(4)] == units


def test_an_empty_result_is_refused(data):
    with pytest.raises(ValueError, match="no cells"):
        lazy(data).isel(run=[]).rte.write("out.zarr")


def test_a_copy_of_an_unfinished_store_is_not_called_finished(data):
    with cut_off_after(0):
        lazy(data).rte.write("out.zarr")
    assert xr.open_zarr("out.zarr").rte.write("copy.zarr").xrte_complete == 0


@pytest.mark.parametrize("name", ["mm/day", "../up", "a\\b", ".zattrs", 7])
def test_a_name_that_zarr_would_lose_is_refused_before_computing(data, no_compute, name):
    result = lazy(data).assign_coords({name: ("run", [1, 2, 3])})
    with no_compute(), pytest.raises(ValueError, match="cannot hold the name"):
        result.rte.write("out.zarr")
    assert os.listdir() == ["in.zarr"]
