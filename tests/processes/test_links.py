import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

from xrte import exact, processes

# The mean and the scale of the target's innovation, given the source.
LINKS = {
    "linear": lambda y: (0.5 * y, 0.5),
    "square": lambda y: (0.4 * y * y, 0.5),
    "cubic": lambda y: (0.2 * y**3, 0.5),
    "saturating": lambda y: (0.6 * np.tanh(2 * y), 0.5),
    "centre": lambda y: (1.3 * y * np.exp(-y * y), 0.5),
    "tail": lambda y: (1.2 * (y - np.clip(y, -1.2, 1.2)), 0.5),
    "falls": lambda y: (0.8 * y * (y < 0), 0.5),
    "spread": lambda y: (0 * y, 0.5 * np.exp(0.4 * y)),
}


def rte(ds, source="A", target="B", **options):
    return exact.transfer(ds, source, target, base=math.e, **options)["rte"]


def integrated(kind, noise, alpha):
    """The definition's terms, from the joint density of source and innovation on a plain grid."""
    y = np.linspace(-9, 9, 721)
    mean, scale = LINKS[kind](y)

    def integrands(u):
        joint = stats.norm.pdf(y) * noise.pdf((u - mean) / scale) / scale
        marginal = integrate.trapezoid(joint, y)
        if alpha == 1:
            return np.array([special.entr(marginal), integrate.trapezoid(special.entr(joint), y)])
        return np.array([marginal**alpha, integrate.trapezoid(joint**alpha, y)])

    alone, both = integrate.quad_vec(integrands, -np.inf, np.inf, epsrel=1e-5)[0]
    if alpha == 1:
        return alone - both + stats.norm.entropy()
    source = integrate.trapezoid(stats.norm.pdf(y) ** alpha, y)
    return math.log(alone * source / both) / (1 - alpha)


@pytest.mark.parametrize("nu", [None, 3])
@pytest.mark.parametrize("kind", LINKS)
def test_a_link_obeys_its_equation(kind, nu):
    ds = processes.link(kind, nu=nu, n=20_000)
    A, B = ds.A.values, ds.B.values
    mean, scale = LINKS[kind](A[:-1])
    noise = (B[1:] - 0.3 * B[:-1] - mean) / scale
    assert stats.kstest(noise, stats.t(nu).cdf if nu else stats.norm.cdf).pvalue > 0.001
    assert stats.kstest(A, stats.norm.cdf).pvalue > 0.001
    # All kinds share one noise, so any error in a formula would show here.
    cut = processes.link("linear", strength=0, nu=nu, n=20_000).B.values
    assert_allclose(noise, (cut[1:] - 0.3 * cut[:-1]) / 0.5, atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "nu"), [*((kind, None) for kind in LINKS), ("square", 3), ("spread", 3)]
)
def test_exact_transfer_equals_the_integral_of_the_joint_density(kind, nu):
    orders = [0.6, 1, 2]
    expected = [integrated(kind, stats.t(nu) if nu else stats.norm(), a) for a in orders]
    assert_allclose(rte(processes.link(kind, nu=nu, n=1), alpha=orders), expected, atol=2e-4)


def test_the_linear_link_has_the_gaussian_value_at_every_order():
    ds = processes.link("linear", strength=[0, -1, 6], n=1)
    result = rte(ds, alpha=[0.1, 1 - 1e-9, 1, 1 + 1e-5, 5, 50])
    assert result.dims == ("strength", "alpha")
    assert_allclose(result - np.log1p(ds.strength**2) / 2, 0, atol=1e-8)


def test_only_a_row_that_holds_the_last_source_value_carries_the_link():
    ds = processes.link("square", n=1)
    value = float(rte(ds, alpha=2))
    assert_array_equal(rte(ds, alpha=2, lag=[0, 1, 2], target_history=3), [0, value, 0])
    assert_array_equal(rte(ds, alpha=2, lag=[0, 1, 2], source_history=2), [value, value, 0])
    assert_array_equal(rte(ds, "B", "A", alpha=[0.5, 2], lag=[0, 1]), np.zeros((2, 2)))


def test_orders_with_infinite_entropies_have_no_value():
    result = rte(processes.link("linear", nu=1, n=1), alpha=[0, 0.5, 0.6])
    assert result.isnull().values.tolist() == [True, True, False]


def test_the_cubic_process_with_a_white_source_is_the_cubic_link():
    process = processes.cubic(kappa=0.2, c=0, b=0.3, n=1)
    expected = rte(processes.link("cubic", n=1), alpha=1)
    assert_allclose(rte(process, "C", alpha=1), expected, atol=1e-4)


def test_the_cubic_process_equals_a_count_of_a_long_run():
    ds = processes.cubic(kappa=0.2, n=4_000_000)
    past, innovation = ds.B.values[:-1], ds.B.values[1:] - 0.2 * ds.B.values[:-1]
    # Bins that widen with the tails, in which the density is flatter.
    edges = np.sinh(np.linspace(-5, 5, 161))
    counts = np.histogram2d(past, innovation, [edges[::2], edges])[0] / len(past)
    entropy = special.entr(counts).sum() - special.entr(counts.sum(axis=1)).sum()
    entropy += counts.sum(axis=0) @ np.log(np.diff(edges))
    assert_allclose(rte(ds, "C", alpha=1), entropy - stats.norm(scale=0.5).entropy(), atol=0.003)
    assert rte(ds, "B", "C", alpha=0.5) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: processes.link("curved"), "kind='curved' is unknown"),
        (lambda: processes.link("tail", nu=0.5), "nu must be at least 1"),
        (lambda: rte(processes.link("tail", n=1), "C"), "has the series 'A' and 'B'"),
        (lambda: rte(processes.link("tail", n=1), condition="A"), "no third series"),
        (lambda: rte(processes.link("spread", n=1), alpha=1e-4), "out of reach"),
        (lambda: rte(processes.cubic(n=1), "C", alpha=2), "known only for alpha=1"),
        (lambda: rte(processes.cubic(kappa=99, n=1), "C", alpha=1), "out of reach"),
    ],
)
def test_what_has_no_answer_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("a", "b", "lag"), [(1, 0.7, 1), (-0.5, 1, 1), (0, 1, 1), (1, 1, 2)])
@pytest.mark.parametrize("alpha", [0.8, 2])
def test_log_normal_links_agree_with_the_integrals_of_their_densities(a, b, lag, alpha):
    ds = processes.link(source_skew=a, target_skew=b, n=10)
    variance, echo = 0.5 / (1 - 0.3**2), 0.5 * 0.3 ** (lag - 1)
    shared = 0.5 * (lag == 2)
    covariance = np.array(
        [[variance, 0.3 * variance, echo], [0.3 * variance, variance, shared], [echo, shared, 1]]
    )
    axis = np.linspace(-8, 8, 49)

    def entropy(*columns):
        """∫ f^α dx over the logarithms, up to constants that cancel among the terms."""
        logs = np.stack(np.meshgrid(*[axis] * len(columns)), axis=-1)
        density = stats.multivariate_normal(cov=covariance[np.ix_(columns, columns)]).pdf(logs)
        slopes = np.exp(logs @ np.array([b, b, a])[list(columns)])
        return np.log((density**alpha * slopes ** (1 - alpha)).sum()) / (1 - alpha)

    expected = entropy(0, 1) - entropy(1) - entropy(0, 1, 2) + entropy(1, 2)
    assert_allclose(rte(ds, alpha=alpha, lag=lag), expected, atol=1e-6)
    assert rte(ds, "B", "A", alpha=alpha) == 0


def test_a_skewed_link_is_a_rising_function_of_the_plain_one():
    plain = processes.link("square", n=50)
    skewed = processes.link("square", source_skew=-1, target_skew=2, n=50)
    assert_allclose(skewed.A, -np.exp(-plain.A))
    assert_allclose(skewed.B, np.exp(2 * plain.B))
    assert rte(skewed, alpha=1) == rte(plain, alpha=1)
    with pytest.raises(ValueError, match=r"only for the linear.*alpha=1"):
        rte(skewed, alpha=2)
