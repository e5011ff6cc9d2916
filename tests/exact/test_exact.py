import math

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from xrte import exact, processes

SCALE = np.array([[2.0, 0.6, -0.3], [0.6, 1.0, 0.2], [-0.3, 0.2, 0.5]])

# Feedback, two lags and correlated noise, so that no transposed matrix or shifted lag can hide.
COEFFICIENTS = np.array(
    [
        [[0.5, 0.0, 0.3], [0.4, 0.3, -0.3], [0.0, 0.2, 0.6]],
        [[-0.3, 0.1, 0.0], [0.6, -0.2, 0.0], [0.3, 0.0, -0.2]],
    ]
)
TANGLED = exact.VAR(["x", "y", "z"], COEFFICIENTS, SCALE)


def integrated_entropy(distribution, alpha):
    """In bits, from SciPy's density of a distribution that depends on x through x' SCALE⁻¹ x."""
    factor = np.linalg.cholesky(SCALE)

    def integrand(log_radius):
        log_density = distribution.logpdf(math.exp(log_radius) * factor[:, 0])
        shell = 4 * math.pi * np.linalg.det(factor) * math.exp(3 * log_radius + alpha * log_density)
        return -log_density * shell if alpha == 1 else shell

    total = integrate.quad(integrand, -20, 150, points=[-2, 0, 2, 5], epsabs=0, epsrel=1e-10)[0]
    return (total if alpha == 1 else math.log(total) / (1 - alpha)) / math.log(2)


@pytest.mark.parametrize("alpha", [0.1, 0.8, 1, 1.01, 2, 5])
def test_normal_entropy_equals_numerical_integration(alpha):
    expected = integrated_entropy(stats.multivariate_normal(cov=SCALE), alpha)
    assert_allclose(exact.normal_entropy(covariance=SCALE, alpha=alpha), expected, rtol=1e-8)


@pytest.mark.parametrize("nu", [1, 2.5, 30])
@pytest.mark.parametrize("alpha", [0.8, 0.98, 1, 1.02, 1.1, 5])
def test_t_entropy_equals_numerical_integration(nu, alpha):
    expected = integrated_entropy(stats.multivariate_t(shape=SCALE, df=nu), alpha)
    assert_allclose(exact.student_t_entropy(nu=nu, scale=SCALE, alpha=alpha), expected, rtol=1e-8)


@pytest.mark.parametrize("step", [1e-15, -1e-15, 1e-11, -1e-11, 1e-7, -1e-7])
def test_entropies_keep_their_digits_next_to_the_shannon_limit(step):
    # The slope at α = 1 is minus half the variance of the log-density.
    options = {"alpha": 1 + step, "base": math.e}
    normal = math.log(2 * math.pi * math.e) / 2 - step / 4
    cauchy = math.log(4 * math.pi) - step * math.pi**2 / 6
    assert_allclose(exact.normal_entropy(**options), normal, rtol=1e-13)
    assert_allclose(exact.student_t_entropy(nu=1, **options), cauchy, rtol=1e-13)


def test_divergent_integrals_give_infinity():
    assert exact.normal_entropy(alpha=0) == math.inf
    entropy = exact.student_t_entropy(nu=[1, 2], d=3, alpha=[0, 0.6, 0.601, 0.75, 0.751])
    assert (entropy == math.inf).values.tolist() == [[1, 1, 1, 1, 0], [1, 1, 0, 0, 0]]
    assert entropy.notnull().all()


def test_t_tends_to_the_normal():
    alpha = np.array([0.5, 0.95, 1, 1.11, 3])
    t = exact.student_t_entropy(nu=1e6, d=2, alpha=alpha, base=math.e)
    # In two dimensions the gamma functions cancel, and the first order in 1/ν is 2/α.
    assert_allclose(
        t - exact.normal_entropy(d=2, alpha=alpha, base=math.e), 2e-6 / alpha, atol=2e-8
    )


def test_large_orders_tend_to_the_peak_of_the_density():
    peak = special.gamma(2) / (special.gamma(0.5) * math.pi**1.5)
    assert_allclose(exact.student_t_entropy(nu=1, d=3, alpha=1e12), -math.log2(peak), rtol=1e-9)


def test_scalars_give_coordinates_and_lists_give_dimensions():
    assert exact.normal_entropy(alpha=2).dims == ()
    assert exact.normal_entropy(alpha=2).alpha == 2
    assert exact.student_t_entropy(nu=[3], alpha=[2]).dims == ("nu", "alpha")
    result = exact.transfer(processes.linear(eta=[0.2, 0.5], runs=2, n=1), "A", "B", lag=[1, 2])
    assert result["rte"].dims == result.rea.dims == ("eta", "lag", "alpha")
    assert result.entropy.dims == ("eta", "lag", "term", "alpha")
    assert result.term.values.tolist() == ["I1", "I2", "I3", "I4", "I12", "I34"]
    single = exact.transfer(processes.linear(n=1), "A", "B", lag=2, alpha=3)
    xr.testing.assert_allclose(single, result.sel(eta=0.5, lag=2, alpha=3))


def test_process_1_has_its_known_transfer_at_every_order_and_none_in_reverse():
    ds = processes.linear(eta=[0.2, 0.5, 0.8], n=1)
    forward = exact.transfer(ds, "A", "B", alpha=[0, 0.5, 1, 3])["rte"]
    assert_allclose(forward.T, [[0.1331, 0.5464, 0.9526]] * 4, atol=5e-5)
    assert_allclose(exact.transfer(ds, "B", "A")["rte"], 0, atol=1e-12)


def test_process_1b_has_a_closed_form():
    result = exact.transfer(processes.linear(noise_std=0.01, n=1), "A", "B", standardize=False)
    assert_allclose(result["rte"], 5.651, atol=5e-4)
    noise = stats.norm(scale=0.01).entropy() / math.log(2)
    assert_allclose(result.entropy.sel(term="I34", alpha=1), noise)


@pytest.mark.parametrize(
    ("source", "condition", "percent"),
    [
        ("A", None, [3, 3, 4, 4]),
        ("A", "D", [11, 12, 14, 16]),
        ("D", None, [27, 29, 33, 35]),
        ("D", "A", [33, 35, 39, 42]),
    ],
)
def test_process_3_has_the_rea_of_the_papers_table(source, condition, percent):
    options = {"condition": condition, "alpha": [0.8, 1, 2, 3], "standardize": False}
    result = exact.transfer(processes.two_linear(n=1), source, "B", **options)
    # The table holds rounded estimates, which the estimator's bias moves by over a point.
    assert_allclose(100 * result.rea, percent, atol=2)


@pytest.mark.parametrize(
    ("source", "condition"), [("A", None), ("A", "D"), ("D", None), ("D", "A")]
)
def test_process_3_equals_its_solution_by_hand(source, condition):
    a, b, eta = 0.5, 0.2, {"A": 0.2, "D": 0.5}
    variance = 1 / (1 - a**2)
    cross = {name: a * eta[name] * variance / (1 - a * b) for name in eta}
    target = (0.25 + sum(eta[s] ** 2 * variance + 2 * b * eta[s] * cross[s] for s in eta)) / (
        1 - b**2
    )

    def unexplained(known):
        """The variance of the next B, given the present B and the `known` sources."""
        hidden = eta.keys() - known
        left_in_b = target - sum(cross[s] ** 2 / variance for s in known)
        drive = sum(eta[s] ** 2 * variance for s in hidden)
        return 0.25 + drive - sum(eta[s] * cross[s] for s in hidden) ** 2 / left_in_b

    known = {condition} - {None}
    expected = math.log2(unexplained(known) / unexplained(known | {source})) / 2
    result = exact.transfer(processes.two_linear(n=1), source, "B", condition=condition)
    assert_allclose(result["rte"], expected, rtol=1e-12)


def test_order_zero_gives_the_limits():
    result = exact.transfer(TANGLED, "x", "y", alpha=0)
    assert (result.entropy == math.inf).all()
    assert result.rea == 0


@pytest.fixture(scope="module")
def tangled_paths():
    """Independent stationary paths, as (step back, series, path)."""
    rng = np.random.default_rng(0)
    x = np.linalg.cholesky(SCALE) @ rng.standard_normal((60, 3, 100_000))
    for t in range(2, len(x)):
        x[t] += COEFFICIENTS[0] @ x[t - 1] + COEFFICIENTS[1] @ x[t - 2]
    return x[:-10:-1].copy()


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize(
    ("options", "known", "added"),
    [
        ({}, "y1", "x1"),
        ({"lag": 0}, "y1", "x0"),
        ({"lag": 2, "target_history": 2, "condition": "z"}, "y1 y2 z1", "x2"),
        ({"target_history": 2, "source_history": 3, "spacing": 2}, "y1 y3", "x1 x3 x5"),
        (
            {"condition": ["z", "x"], "condition_lag": [0, 2], "condition_history": [2, 1]},
            "y1 z0 z1 x2",
            "x1",
        ),
    ],
)
def test_terms_equal_those_of_a_long_simulation(tangled_paths, options, known, added, standardize):
    def entropy(columns):
        cloud = [tangled_paths[int(back), "xyz".index(name)] for name, back in columns.split()]
        covariance = np.corrcoef(cloud) if standardize else np.cov(cloud)
        return stats.multivariate_normal(cov=covariance).entropy() / math.log(2)

    i1, i2, i3, i4 = map(entropy, [f"y0 {known}", known, f"y0 {known} {added}", f"{known} {added}"])
    result = exact.transfer(TANGLED, "x", "y", alpha=1, standardize=standardize, **options)
    # Four standard errors of the widest term, which has six columns.
    assert_allclose(result.entropy, [i1, i2, i3, i4, i1 - i2, i3 - i4], atol=0.032)
    assert_allclose(result["rte"], i1 - i2 - i3 + i4, atol=0.016)
    assert_allclose(result.rea, (i1 - i2 - i3 + i4) / (i1 - i2), atol=0.016)


def test_the_whole_past_leaves_only_the_noise():
    histories = {"target_history": 2, "source_history": 2, "condition_history": 2}
    result = exact.transfer(TANGLED, "x", "y", condition="z", standardize=False, **histories)
    noise = exact.normal_entropy(covariance=[[SCALE[1, 1]]])
    assert_allclose(result.entropy.sel(term="I34"), noise, rtol=1e-12)


@pytest.mark.filterwarnings("error")
def test_standardised_results_do_not_depend_on_units():
    units = np.array([1e9, 1e-6, 1.0])
    rescaled = exact.VAR(
        ["x", "y", "z"], COEFFICIENTS * units[:, None] / units, SCALE * np.outer(units, units)
    )
    results = [exact.transfer(p, "x", "y", condition="z") for p in (rescaled, TANGLED)]
    xr.testing.assert_allclose(*results, rtol=1e-10)


def test_base_changes_the_unit_but_not_rea():
    bits, nats = (exact.transfer(TANGLED, "x", "y", base=base) for base in (2, math.e))
    assert_allclose(nats["rte"], bits["rte"] * math.log(2))
    assert_allclose(nats.entropy, bits.entropy * math.log(2))
    assert_allclose(nats.rea, bits.rea)
    assert (bits["rte"].units, nats["rte"].units) == ("bit", "nat")


def test_a_lazy_process_is_not_simulated(no_compute):
    with no_compute():
        result = exact.transfer(processes.linear(runs=30, n=10**6, chunks={}), "A", "B")
    assert_allclose(result["rte"], 0.5464, atol=5e-5)


@pytest.mark.parametrize("condition", [None, "D"])
def test_processes_and_results_survive_netcdf(tmp_path, condition):
    ds = processes.two_linear(eta1=[0.2, 0.8], n=5)
    result = exact.transfer(ds, "A", "B", condition=condition, alpha=[0, 1])
    ds.to_netcdf(tmp_path / "process.nc")
    reread = xr.load_dataset(tmp_path / "process.nc")
    exact.transfer(reread, "A", "B", condition=condition, alpha=[0, 1]).to_netcdf(tmp_path / "r.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "r.nc"), result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": -1}, "alpha must be at least 0"),
        ({"alpha": [1, math.nan]}, "alpha must be a finite number"),
        ({"base": 1}, "base must be above 1"),
        ({"nu": 0}, "nu must be above 0"),
        ({"nu": 1e12}, "Use normal_entropy"),
        ({"d": 2, "scale": SCALE}, "Leave d out"),
        ({"scale": [1, 2]}, "square matrix"),
        ({"scale": [[1, 0], [0]]}, "ragged"),
        ({"scale": [[1, 0.5], [0, 1]]}, "not symmetric"),
        ({"scale": [[1, 2], [2, 1]]}, "not positive definite"),
        ({"scale": np.outer([0.1, 0.7], [0.1, 0.7])}, "not positive definite"),
    ],
)
def test_a_bad_distribution_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        exact.student_t_entropy(**{"nu": 3, **options})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["x", "y"], [[1, 0], [0.5, 0.2]]), "not stable"),
        ((["x", "y"], [[0.5, 2], [2, 0.5]]), "not stable.*2.5"),
        ((["x"], [[[2]], [[-1]]]), "not stable"),
        ((["x"], -np.poly([-0.9] * 5)[1:, None, None]), "rounding error"),
        ((["x", "y"], COEFFICIENTS), "there are 2 names"),
        ((["x", "y"], np.zeros((2, 2)), SCALE), "noise_covariance has shape"),
        ((["x", "x"], np.zeros((2, 2))), "repeats a name"),
        (("xy", np.zeros((2, 2))), "list of strings"),
    ],
)
def test_a_bad_var_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        exact.VAR(*arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"process": processes.mixed(n=1)}, "not known to be linear"),
        ({"process": processes.linear(n=1).drop_vars("eta")}, "lost its coordinate 'eta'"),
        ({"process": processes.linear(n=1, noise_std=1e-8)}, "rounding error"),
        ({"source": "Q"}, "'Q' is not a series.*'A', 'D', 'B'"),
        ({"source": "B"}, "two different series"),
        ({"source": xr.DataArray([1.0])}, "by name"),
        ({"condition": "A"}, r"A\[t-1\] twice"),
        ({"condition": "D", "condition_lag": [1, 2]}, "2 values for 1 condition"),
        ({"condition_history": 2}, "nothing to act on"),
        ({"lag": -1}, "lag must be a whole number"),
        ({"target_history": 0}, "target_history must be a whole number"),
    ],
)
def test_a_bad_transfer_is_refused(options, message):
    arguments = {"process": processes.two_linear(n=1), "source": "A", "target": "B", **options}
    with pytest.raises(ValueError, match=message):
        exact.transfer(**arguments)
