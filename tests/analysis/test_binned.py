"""`Binned` cuts the source, the target and each condition as it is told."""

import numpy as np
import pytest
import xarray as xr
from helpers import quick

import xrte
from xrte import Binned


@pytest.fixture(scope="module")
def ds():
    ds = xrte.processes.two_linear(n=2000)
    return ds.assign(B=ds.B.clip(min=0), E=ds.A.roll(time=1))


def cut(values, edges):
    return values.copy(data=np.digitize(values, edges, right=True))


def test_each_series_gets_its_own_bins(ds):
    bins = Binned(
        source=Binned(quantiles=[0.5]),
        target=Binned(edges=[0, 1]),
        condition=[Binned(bins=2), Binned(edges=[-0.3])],
    )
    result = quick(ds.A, ds.B, condition=[ds.D, ds.E], estimator=bins, surrogates=0)
    expected = quick(
        cut(ds.A, [ds.A.median()]),
        cut(ds.B, [0, 1]),
        condition=[cut(ds.D, [(ds.D.min() + ds.D.max()) / 2]), cut(ds.E, [-0.3])],
        estimator="discrete",
        surrogates=0,
    )
    xr.testing.assert_allclose(result.entropy, expected.entropy)


def test_a_series_without_bins_of_its_own_gets_the_shared_ones(ds):
    shared, wet = Binned(edges=[0.2]), Binned(edges=[0])
    short, full = (
        quick(ds.A, ds.B, condition=[ds.D, ds.E], estimator=bins)
        for bins in (
            Binned(edges=[0.2], target=wet),
            Binned(source=shared, target=wet, condition=shared),
        )
    )
    xr.testing.assert_equal(short, full)


def test_in_the_entropy_functions_x_is_the_target(ds):
    bins = Binned(target=Binned(edges=[0]), source=Binned(edges=[-1, 1]))
    result = xrte.mutual_information(ds.B, ds.E, estimator=bins)
    expected = xrte.mutual_information(cut(ds.B, [0]), cut(ds.E, [-1, 1]), estimator="discrete")
    xr.testing.assert_allclose(result.mutual_information, expected.mutual_information)


def test_a_result_with_such_bins_can_be_saved(ds, tmp_path):
    bins = Binned(bins=3, target=Binned(edges=[0, 1]))
    quick(ds.A, ds.B, estimator=bins).to_netcdf(tmp_path / "result.nc")
    assert "target=Binned(edges=(0.0, 1.0))" in str(xr.load_dataset(tmp_path / "result.nc").attrs)


def test_bins_that_fit_no_series_are_refused(ds):
    with pytest.raises(ValueError, match="plain Binned"):
        Binned(target=[0, 1])
    with pytest.raises(ValueError, match="plain Binned"):
        Binned(target=Binned(source=Binned()))
    with pytest.raises(ValueError, match="there is none"):
        quick(ds.A, ds.B, estimator=Binned(condition=Binned()))
    with pytest.raises(ValueError, match="one for each condition"):
        quick(ds.A, ds.B, condition=ds.D, estimator=Binned(condition=[Binned(), Binned()]))
