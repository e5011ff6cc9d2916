"""Rényi entropies of the normal and Student t distributions."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xrte.core import checks
from xrte.core.spec.defaults import ALPHA
from xrte.core.types import Floats
from xrte.labelled.arguments import axis, positive, shape_factor
from xrte.labelled.metadata import units

Numbers = float | Sequence[float] | Floats

# The formula subtracts numbers that grow with ν. Up to here it keeps eight digits.
_LARGEST_NU = 1e6


def normal_entropy(
    *,
    d: int | None = None,
    covariance: ArrayLike | None = None,
    alpha: Numbers = ALPHA,
    base: float = 2,
) -> xr.DataArray:
    """The Rényi entropy of a multivariate normal distribution.

    With covariance Σ in d dimensions::

        H = log det(2π Σ) / 2 + d log(α) / (2 (α - 1))

    where log(α) / (α - 1) is log(e) at α = 1. The entropy is infinite at α = 0.

    Parameters
    ----------
    d : int, optional
        Number of components. By default the size of `covariance`, or else 1.
    covariance : (d, d) array, optional
        Symmetric and positive definite. By default the identity.
    alpha : float or list of float
        Rényi orders, at least 0. A list gives a dimension.
    base : float
        Base of the logarithm: 2 for bits, ``math.e`` for nats.

    Returns
    -------
    xarray.DataArray
        The entropy over `alpha`.

    References
    ----------
    Tabachová, Jizba, Lavička and Paluš (2026), arXiv:2601.01497, appendix.

    Examples
    --------
    >>> from xrte import exact
    >>> exact.normal_entropy(d=3, alpha=[0, 1, 2]).values.round(3)
    array([  inf, 6.141, 5.477])
    """
    factor = shape_factor(d, "covariance", covariance)
    nats = len(factor) * standard_normal(axis("alpha", alpha, least=0)) + _log_volume(factor)
    return in_units(nats, base, "Rényi entropy of the normal distribution").rename("entropy")


def student_t_entropy(
    *,
    nu: Numbers,
    d: int | None = None,
    scale: ArrayLike | None = None,
    alpha: Numbers = ALPHA,
    base: float = 2,
) -> xr.DataArray:
    """The Rényi entropy of a multivariate Student t distribution.

    With ν degrees of freedom and scale matrix Σ in d dimensions::

        H = log det(νπ Σ) / 2 + (g(α) - α g(1)) / (1 - α)
        g(α) = log Γ(α (ν + d) / 2 - d / 2) - log Γ(α (ν + d) / 2)

    and its limit at α = 1. The entropy is infinite for α ≤ d / (ν + d), where the integral of
    the density to the power α diverges. An estimate from a sample is finite even there.

    Parameters
    ----------
    nu : float or list of float
        Degrees of freedom ν, above 0 and at most a million; 1 is the Cauchy distribution.
        A list gives a dimension.
    d : int, optional
        Number of components. By default the size of `scale`, or else 1.
    scale : (d, d) array, optional
        Symmetric and positive definite. By default the identity. For ν > 2 the covariance is
        ν / (ν - 2) times this.
    alpha, base
        As in `normal_entropy`.

    Returns
    -------
    xarray.DataArray
        The entropy over (nu, alpha).

    References
    ----------
    Tabachová, Jizba, Lavička and Paluš (2026), arXiv:2601.01497, appendix.

    Examples
    --------
    The Cauchy distribution has a Shannon entropy of log₂(4π):

    >>> from xrte import exact
    >>> exact.student_t_entropy(nu=1, alpha=[0.5, 1, 2]).values.round(3)
    array([  inf, 3.651, 2.651])
    """
    factor = shape_factor(d, "scale", scale)
    freedom = axis("nu", nu, positive, 0)
    if freedom.max() > _LARGEST_NU:
        raise ValueError(
            f"nu={freedom.values.max():g} is above {_LARGEST_NU:g}, where the formula loses "
            "digits. Use normal_entropy, which is its limit."
        )
    orders = axis("alpha", alpha, least=0)
    nats = xr.apply_ufunc(_standard_t, freedom, orders, kwargs={"d": len(factor)}, vectorize=True)
    nats = nats + _log_volume(factor)
    return in_units(nats, base, "Rényi entropy of the Student t distribution").rename("entropy")


def standard_normal(alpha: xr.DataArray) -> xr.DataArray:
    """The entropy of one standard normal variable, in nats."""
    # α - 1 is exact near 1, so the quotient keeps its digits all the way to the limit.
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = np.where(alpha.values == 1, 1.0, np.log(alpha.values) / (alpha.values - 1))
    return alpha.copy(data=(math.log(2 * math.pi) + slope) / 2)


def in_units(nats: xr.DataArray, base: float, long_name: str) -> xr.DataArray:
    """Information in the unit that `base` stands for, and labelled with it."""
    base = checks.base(base)
    return (nats / math.log(base)).assign_attrs(long_name=long_name, units=units(base))


def _log_volume(factor: Floats) -> float:
    """What the map x -> factor @ x adds to an entropy of any order."""
    return float(np.log(np.diag(factor)).sum())


def _standard_t(nu: float, alpha: float, d: int) -> float:
    """The entropy of the t distribution with the identity as its scale, in nats."""
    from scipy.special import betaln, digamma, gammaln

    half, power = d / 2, (nu + d) / 2

    def excess(order: Floats | float) -> Floats | float:
        return order * nu / 2 + (order - 1) * half

    def g(order: float) -> float:
        return float(betaln(excess(order), half) - gammaln(half))

    if alpha <= d / (nu + d) or excess(alpha) <= 0:
        return math.inf
    if abs(alpha - 1) > 0.1 * nu / (nu + d):
        slope = (g(alpha) - g(1)) / (alpha - 1)
    else:
        # That quotient cancels near α = 1, but it is also the mean of g' from 1 to α. Within a
        # tenth of the way to the pole of g, eight Gauss nodes give the mean to rounding error.
        nodes, weights = np.polynomial.legendre.leggauss(8)
        x = excess(1 + (alpha - 1) * (nodes + 1) / 2)
        slope = power * weights @ (digamma(x) - digamma(x + half)) / 2
    return half * math.log(nu * math.pi) + g(1) - slope
