"""What a release stored opens whole in every later one.

`stored` holds an archive for each format, made by the release that introduced it. An archive never
changes. It has an input, its result as NetCDF and as Zarr, and a run that was cut short.
"""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import xrte
from xrte.labelled.metadata import FORMAT

OPTIONS = {"alpha": [0.8, 2], "k": 6, "theiler": 5, "surrogates": 199}


@pytest.fixture(params=range(1, FORMAT + 1))
def folder(request, tmp_path):
    shutil.unpack_archive(Path(__file__).parent / f"stored/format-{request.param}.zip", tmp_path)
    return tmp_path


def test_finished_results_open_and_can_be_used(folder):
    netcdf, zarr = (xrte.read(folder / name).compute() for name in ("result.nc", "finished.zarr"))
    xr.testing.assert_equal(netcdf, zarr)
    for result in netcdf, zarr:
        assert len(result.data_vars) == 10
        assert result.status.values.ravel().tolist() == [1, 0, 0, 0, 0, 0]
        found = result.rte.significant(dim=["lat", "lon"]).sel(alpha=2, lat=0)
        assert found.values.tolist() == [False, True, True]  # Land, and the two driven cells
        assert "no_data" in result.rte.summary()
        assert len(result.rte.plot()) == 2


def test_an_unfinished_run_resumes_and_keeps_its_blocks(folder):
    before = xr.open_zarr(folder / "unfinished.zarr").compute()
    kept = before.status != 128
    assert 0 < kept.sum() < kept.size
    lazy = xrte.read(folder / "input.nc").rte.transfer("index", "field", **OPTIONS)
    after = lazy.rte.write(folder / "unfinished.zarr")
    xr.testing.assert_equal(after.where(kept), before.where(kept))
    xr.testing.assert_allclose(after.where(~kept), lazy.where(~kept))
