"""Data and assertions that several test files use."""

import subprocess
import warnings

import numpy as np
import xarray as xr
from scipy import stats
from scipy.signal import lfilter

import xrte
from xrte.core.spec.variables import SCORES


def ar(rng, coefficient, shape):
    """A stationary first-order process along the last axis."""
    *batch, n = np.atleast_1d(shape)
    return lfilter([1], [1, -coefficient], rng.normal(size=(*batch, n + 500)))[..., 500:]


def noise(time, seed=0, **sizes):
    values = np.random.default_rng(seed).normal(size=(len(time), *sizes.values()))
    return xr.DataArray(values, {"time": time}, ["time", *sizes], name="x")


def linked(time=300, seed=0, eta=0.5):
    """Process 1 on the given stamps, or on that many steps."""
    if isinstance(time, int):
        return xrte.processes.linear(n=time, eta=eta, seed=seed).drop_vars("eta")
    return linked(len(time), seed, eta).assign_coords(time=time)


def quick(source, target, **options):
    """A cheap transfer that does not warn."""
    with warnings.catch_warnings(action="ignore", category=xrte.StatusWarning):
        return xrte.transfer(source, target, **{"alpha": [0.8, 1, 2], "surrogates": 5, **options})


def unscored(result):
    """`result` without the link test, as symbols, the paper's settings and 0.2.0 give it."""
    return result.drop_vars([each.name for each in SCORES], errors="ignore")


def flags(result):
    """The names of the status flags of a one-cell result, decoded as any CF reader would."""
    status = result["status"]
    pairs = zip(status.attrs["flag_masks"], status.attrs["flag_meanings"].split(), strict=True)
    return {name for mask, name in pairs if int(status) & mask}


def assert_same_numbers(actual, expected):
    """Bit for bit, whatever the labels and attributes."""
    assert set(actual.data_vars) == set(expected.data_vars)
    for name, values in expected.data_vars.items():
        np.testing.assert_array_equal(actual[name].transpose(*values.dims), values, err_msg=name)


def assert_equal(actual, expected):
    """xarray's check, which by itself would compute a lazy result again for each variable."""
    xr.testing.assert_equal(actual.compute(), expected.compute())


def assert_identical(actual, expected):
    """The same, with the attributes."""
    xr.testing.assert_identical(actual.compute(), expected.compute())


def assert_calibrated(p_values, level=0.05):
    """Fail if a test of this level would raise so many alarms less than once in a thousand.

    It takes enough trials for that to mean at most 8% false alarms at the 5% level.
    """
    assert p_values.count() >= 600
    assert (p_values <= level).sum() <= stats.binom.ppf(0.999, int(p_values.count()), level)


def trials(*arrays, time=None):
    """Arrays shaped (trial, time) or (trial, member, time) as series."""
    dims = {2: ["trial", "time"], 3: ["trial", "member", "time"]}
    coords = {} if time is None else {"time": time}
    return [xr.DataArray(values, coords, dims[values.ndim]) for values in arrays]


def series(values):
    return xr.DataArray(values, dims="time")


def read_by_cdo(file, name):
    """A variable's values in cdo's order: time, level, latitude, longitude."""
    line = ["cdo", "-s", "outputf,%.17g", f"-selname,{name}", file]
    return np.array(subprocess.run(line, capture_output=True, check=True).stdout.split(), float)
