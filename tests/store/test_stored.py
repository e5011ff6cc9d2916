"""What a release stored opens whole in every later one.

`stored` holds an archive for each format, made by the release that introduced it. An archive never
changes. It has an input, its result as NetCDF and as Zarr, and a run that was cut short.
"""

import shutil
from pathlib import Path

import pytest
import xarray as xr
from helpers import linked
from interruptions import cut_off_after

import xrte
from xrte.core.spec.revision import REVISION
from xrte.labelled.metadata import FORMAT
from xrte.labelled.provenance import fingerprint
from xrte.store.zarr_store import Store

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


def the_same_script(folder, **changes):
    return xrte.read(folder / "input.nc").rte.transfer("index", "field", **OPTIONS | changes)


def test_an_unfinished_run_fills_its_gaps_first_and_ends_as_a_fresh_run(folder):
    path, lazy = folder / "unfinished.zarr", the_same_script(folder)
    before = xr.open_zarr(path).compute()
    kept = before.status != 128
    assert 0 < kept.sum() < kept.size
    # Cut off once among the gaps, and once among the old blocks.
    for blocks in 1, int((~kept).sum()):
        with pytest.warns(UserWarning, match="revision 1"), cut_off_after(blocks):
            lazy.rte.write(path)
        now = xr.open_zarr(path).compute()
        xr.testing.assert_equal(now.where(kept), before.where(kept))
        assert (now.status != 128).sum() == min(kept.sum() + blocks, kept.size)
        assert (now.xrte_complete, now.xrte_mixed) == (0, REVISION)
    with pytest.warns(UserWarning, match="revision 1"), cut_off_after(None) as stored:
        after = lazy.rte.write(path)
    assert len(stored) == kept.sum() - 1
    fresh = lazy.rte.write(folder / "fresh.zarr")
    # A store keeps the blocks that it was begun with.
    xr.testing.assert_identical(after, fresh.assign_attrs(xrte_blocks=before.xrte_blocks))
    assert not list(folder.rglob(".xrte*")) + list(folder.glob(".*"))


def test_a_finished_store_stays_whole_until_its_new_numbers_are(folder):
    path, lazy = folder / "finished.zarr", the_same_script(folder)
    before = xr.open_zarr(path).compute()
    with pytest.warns(UserWarning, match="revision 1"), cut_off_after(3):
        lazy.rte.write(path)
    xr.testing.assert_identical(xr.open_zarr(path), before)
    with pytest.warns(UserWarning, match="revision 1"):
        after = lazy.rte.write(path)
    xr.testing.assert_equal(after, lazy)
    assert after.xrte_revision == REVISION


@pytest.mark.parametrize(
    "change", [{"theiler": 6}, {"theiler": "auto"}, {"metric": "euclidean"}, {"stop_after": 5}]
)
def test_another_call_is_refused_under_any_revision(folder, change):
    with pytest.raises(ValueError, match=f"unfinished run with {next(iter(change))}="):
        the_same_script(folder, **change).rte.write(folder / "unfinished.zarr")


@pytest.mark.parametrize(
    ("name", "off", "on"), [("keep_surrogates", 0, 1), ("confidence", None, 0.9)]
)
def test_an_option_that_a_store_lacks_counts_as_off(tmp_path, name, off, on):
    lazy = linked(400).chunk().rte.transfer("A", "B", estimator="gaussian", surrogates=3)
    lazy.attrs.pop(name, None)
    Store.create(tmp_path / "old.zarr", lazy.assign_attrs(xrte_revision=1), {}, fingerprint(lazy))
    with pytest.raises(ValueError, match=f"with {name}={off}, not {on}"):
        lazy.assign_attrs({name: on}).rte.write(tmp_path / "old.zarr")
    today = lazy if off is None else lazy.assign_attrs({name: off})
    with pytest.warns(UserWarning, match="revision 1"):
        xr.testing.assert_equal(today.rte.write(tmp_path / "old.zarr"), lazy)


def test_a_store_resumes_with_defaults_that_revision_1_took_from_the_whole_axis(tmp_path):
    data = linked(900).assign_coords(time=range(900)).chunk()
    lazy = xrte.transfer(data.A[:400], data.B, null="block", surrogates=3)
    old = lazy.assign_attrs(xrte_revision=1, theiler=30, block_length=30)
    Store.create(tmp_path / "old.zarr", old, {}, fingerprint(lazy))
    with pytest.warns(UserWarning, match="revision 1"):
        assert lazy.rte.write(tmp_path / "old.zarr").block_length == 20


def test_a_default_call_takes_up_its_store_from_before_the_metric_changed(tmp_path):
    lazy = linked(400).chunk().rte.transfer("A", "B", surrogates=3)
    old = lazy.assign_attrs(xrte_revision=2, metric="straightened")
    Store.create(tmp_path / "old.zarr", old, {}, fingerprint(lazy))
    with pytest.warns(UserWarning, match="revision 2"):
        assert lazy.rte.write(tmp_path / "old.zarr").metric == "gaussianized"


def test_defaults_labels_and_variables_may_change_between_revisions(tmp_path):
    lazy = linked(400).chunk().rte.transfer("A", "B", lag=[1, 2], surrogates=3)
    lazy.attrs |= {"metric": "straightened", "theiler": "auto", "described": "anew"}
    old = lazy.drop_vars("rea").assign_coords(k=lazy.k + 1)
    old.attrs = lazy.attrs | {"metric": "mahalanobis", "theiler": 20}
    del old.attrs["xrte_revision"], old.attrs["described"]
    Store.create(tmp_path / "old.zarr", old, {"lag": 1}, fingerprint(lazy))
    with pytest.warns(UserWarning, match="revision 1"):
        after = lazy.rte.write(tmp_path / "old.zarr")
    xr.testing.assert_equal(after, lazy)
    assert lazy.attrs.items() <= after.attrs.items()
