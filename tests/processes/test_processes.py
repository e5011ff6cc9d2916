import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from xrte import processes

SCALE = np.array([[2.0, 0.6, -0.3], [0.6, 1.0, 0.2], [-0.3, 0.2, 0.5]])

# Each process, with an argument that can be given as a list.
PROCESSES = {
    "linear": (processes.linear, "eta"),
    "cubic": (processes.cubic, "kappa"),
    "link": (partial(processes.link, "spread", nu=4), "strength"),
    "two_linear": (processes.two_linear, "eta2"),
    "mixed": (processes.mixed, "kappa"),
    "tail_and_centre": (processes.tail_and_centre, "eta_tail"),
    "gridded": (partial(processes.gridded, shape=(3, 4), land=True), "eta"),
    "rossler": (processes.rossler, "epsilon"),
    "student_t": (partial(processes.student_t, scale=SCALE), "nu"),
    "normal": (partial(processes.normal, covariance=SCALE), None),
}


@pytest.fixture(params=PROCESSES)
def process(request):
    function, coupling = PROCESSES[request.param]
    return partial(function, n=20, runs=2, **({coupling: [0.3, 0.6]} if coupling else {}))


def assert_regression(target, regressors, coefficients, noise_std):
    """The next value of `target` is this sum of `regressors` plus normal noise."""
    x, y = np.column_stack(regressors)[:-1], np.asarray(target)[1:]
    fitted = np.linalg.lstsq(x, y)[0]
    standard_error = noise_std * np.sqrt(np.diag(np.linalg.inv(x.T @ x)))
    assert (abs(fitted - coefficients) < 4 * standard_error).all()
    assert stats.kstest((y - x @ coefficients) / noise_std, "norm").pvalue > 1e-4


@pytest.mark.parametrize(
    ("function", "options", "memories", "drives", "couplings"),
    [
        (processes.linear, {}, {"A": 0.5}, lambda ds: [ds.A], [0.5]),
        (processes.cubic, {}, {"C": 0.5}, lambda ds: [ds.C**3], [0.5]),
        (processes.two_linear, {}, {"A": 0.5, "D": 0.5}, lambda ds: [ds.A, ds.D], [0.2, 0.5]),
        (processes.mixed, {}, {"A": 0.5, "C": 0.5}, lambda ds: [ds.A, ds.C**3], [0.5, 0.2]),
        (
            processes.mixed,
            {"eta": -1, "kappa": 0.1, "a": 0.8, "c": -0.3, "b": 0.6, "noise_std": 0.01},
            {"A": 0.8, "C": -0.3},
            lambda ds: [ds.A, ds.C**3],
            [-1, 0.1],
        ),
        (
            processes.tail_and_centre,
            {},
            {"T": 0.5, "M": 0.5},
            lambda ds: [ds["T"].where(abs(ds["T"]) > 2.5, 0), ds.M.where(abs(ds.M) < 1, 0)],
            [1, 1],
        ),
        (
            processes.tail_and_centre,
            {"eta_tail": 0.3, "eta_centre": 2, "tail_threshold": 1.5, "centre_threshold": 0.5},
            {"T": 0.5, "M": 0.5},
            lambda ds: [ds["T"].where(abs(ds["T"]) > 1.5, 0), ds.M.where(abs(ds.M) < 0.5, 0)],
            [0.3, 2],
        ),
    ],
)
def test_series_obey_their_equations(function, options, memories, drives, couplings):
    ds = function(n=50_000, **options)
    b, noise_std = options.get("b", 0.2), options.get("noise_std", 0.5)
    assert_regression(ds.B, [ds.B, *drives(ds)], [b, *couplings], noise_std)
    for name, memory in memories.items():
        own = [memory * (other == name) for other in ds]
        assert_regression(ds[name], list(ds.values()), own, 1)


def test_sources_are_independent_of_each_other():
    ds = processes.two_linear(runs=2, n=50_000)
    sources = np.corrcoef([*ds.A.values, *ds.D.values])
    assert_allclose(sources, np.eye(4), atol=0.025)


def test_the_first_step_is_already_stationary():
    a, b, eta = 0.95, 0.9, 0.5
    first = processes.linear(a=a, b=b, eta=eta, n=1, runs=3000).isel(time=0)
    source = 1 / (1 - a**2)
    cross = a * eta * source / (1 - a * b)
    target = (eta**2 * source + 2 * b * eta * cross + 0.25) / (1 - b**2)
    assert_allclose(np.cov(first.A, first.B), [[source, cross], [cross, target]], rtol=0.11)


def test_lists_give_dimensions_and_scalars_give_coordinates():
    ds = processes.two_linear(eta1=[0.2, 0.8], runs=3, n=5)
    assert ds.A.dims == ds.B.dims == ("run", "eta1", "time")
    assert ds.eta2.dims == ()
    assert ds.eta2 == 0.5
    assert ds.time.dtype.kind == "i"
    assert_array_equal(ds.time, range(5))
    assert dict(processes.linear().sizes) == {"time": 10_000}


@pytest.mark.parametrize("chunks", [{}, {"run": 2, "time": 7}, 3, "auto"])
def test_lazy_equals_eager_and_computes_nothing_on_the_call(process, chunks, no_compute):
    with no_compute():
        lazy = process(chunks=chunks)
    assert all(variable.chunks for variable in lazy.values() if "time" in variable.dims)
    xr.testing.assert_identical(lazy.compute(scheduler="synchronous"), process())


def test_lazy_processes_in_one_graph_stay_apart():
    variants = [{}, {"seed": 1}, {"b": 0.3}, {"eta": 0.1}]
    lazy, eager = (
        xr.concat(
            [processes.linear(n=9, chunks=chunks, **v).B for v in variants], "variant", coords="all"
        )
        for chunks in ({}, None)
    )
    assert_array_equal(lazy, eager)


def test_a_run_does_not_depend_on_the_other_runs_or_couplings(process):
    many = process(runs=3)
    xr.testing.assert_identical(process(), many.isel(run=[0, 1]))
    alone = {key: 0.6 for key, value in process.keywords.items() if isinstance(value, list)}
    xr.testing.assert_identical(
        process(runs=None, **alone), many.sel(run=0, **alone).drop_vars("run")
    )


def test_every_seed_and_run_has_noise_of_its_own(process):
    firsts = [
        next(iter(process(seed=seed).values())).values.reshape(2, -1)[:, 0] for seed in (0, 1)
    ]
    assert np.unique(firsts).size == 4


def test_a_process_survives_netcdf(process, tmp_path):
    ds = process()
    ds.to_netcdf(tmp_path / "process.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "process.nc"), ds)


def test_gridded_is_driven_exactly_where_it_says():
    ds = processes.gridded(shape=(4, 6), n=5000)
    assert ds.source.dims == ("time",)
    assert 0 < ds.driven.sum() < ds.driven.size
    for lat, lon in np.ndindex(4, 6):
        cell = ds.isel(lat=lat, lon=lon)
        assert_regression(
            cell.field, [cell.field, cell.source], [0.2, 0.5 * bool(cell.driven)], 0.5
        )


def test_land_blanks_undriven_cells_and_changes_nothing_else():
    sea, coast = processes.gridded(), processes.gridded(land=True)
    land = coast.field.isnull().all("time")
    assert land.any()
    assert not (land & coast.driven).any()
    xr.testing.assert_equal(coast.field, sea.field.where(~land))


def test_gridded_stamps_stay_monthly_for_centuries():
    time = processes.gridded(shape=(3, 3), n=6000).time.dt
    assert_array_equal(12 * (time.year - 1970) + time.month - 1, range(6000))
    assert (time.day == 1).all()


def test_rossler_follows_an_independent_integrator():
    def velocity(_, state):
        x1, x2, x3, y1, y2, y3 = state
        driver = [-1.015 * x2 - x3, 1.015 * x1 + 0.15 * x2, 0.2 + x3 * (x1 - 10)]
        y1_dot = -0.985 * y2 - y3 + 0.07 * (x1 - y1)
        return [*driver, y1_dot, 0.985 * y1 + 0.15 * y2, 0.2 + y3 * (y1 - 10)]

    path, times = processes.rossler(n=60).to_array().values, 0.314 * np.arange(60)
    expected = integrate.solve_ivp(
        velocity, times[[0, -1]], path[:, 0], "DOP853", times, rtol=1e-11, atol=1e-11
    )
    assert_allclose(path, expected.y, atol=1e-4)


def test_rossler_phases_drift_when_weakly_coupled_and_lock_when_strongly():
    ds = processes.rossler(epsilon=[0, 0.07, 0.15, 2])
    lead = np.unwrap(np.arctan2(ds.x2, ds.x1)) - np.unwrap(np.arctan2(ds.y2, ds.y1))
    turns = np.ptp(lead, axis=-1) / (2 * np.pi)
    assert (turns[:2] > 10).all()
    assert (turns[2:] < 1).all()
    assert (ds.x1 == ds.x1.sel(epsilon=0)).all()


def squared_radius(x):
    return np.einsum("ti,ij,tj->t", x, np.linalg.inv(SCALE), x)


def test_normal_draws_have_the_covariance_asked_for():
    x = processes.normal(covariance=SCALE, n=50_000).x.values
    assert_allclose(np.cov(x.T), SCALE, atol=0.05)
    assert stats.kstest(squared_radius(x), stats.chi2(3).cdf).pvalue > 1e-4


@pytest.mark.parametrize("nu", [0.1, 1, 4.5])
def test_t_draws_are_jointly_t_distributed(nu):
    x = processes.student_t(nu=nu, scale=SCALE, n=20_000).x.values
    assert stats.kstest(squared_radius(x) / 3, stats.f(3, nu).cdf).pvalue > 1e-4
    assert stats.kstest(x[:, 2], stats.t(nu, scale=SCALE[2, 2] ** 0.5).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (processes.linear, {"n": 0}, "n must be a whole number"),
        (processes.linear, {"runs": 1.5}, "runs must be a whole number"),
        (processes.linear, {"seed": None}, "seed must be a whole number"),
        (processes.linear, {"eta": []}, "eta is an empty list"),
        (processes.linear, {"eta": [0.2, 0.2]}, "eta lists 0.2 twice"),
        (processes.linear, {"eta": np.nan}, "eta must be a finite number"),
        (processes.linear, {"a": 1}, "a=1 leaves the process with no stationary state"),
        (processes.linear, {"noise_std": 0}, "noise_std must be above 0"),
        (processes.linear, {"chunks": {"run": 1}}, "'run', which is not a dimension"),
        (processes.linear, {"chunks": True}, "chunks=True is not valid"),
        (processes.tail_and_centre, {"tail_threshold": -1}, "tail_threshold must be at least 0"),
        (processes.gridded, {"shape": 5}, "latitudes, longitudes"),
        (processes.gridded, {"shape": (5, 2)}, r"shape\[1\] must be a whole number"),
        (processes.rossler, {"epsilon": 10}, "too strong"),
        (processes.rossler, {"dt": 0}, "dt must be above 0"),
        (processes.normal, {"covariance": [[1, 2], [2, 1]]}, "not positive definite"),
        (processes.student_t, {"nu": 0.01}, "nu must be at least 0.1"),
    ],
)
def test_a_bad_argument_is_refused_at_once(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(**{"chunks": {}, **options})


def test_importing_loads_nothing_heavy():
    script = (
        "import sys, xarray; before = set(sys.modules); import xrte.processes, xrte.exact; "
        "print(*sorted({'scipy', 'dask', 'numba'} & (set(sys.modules) - before)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
