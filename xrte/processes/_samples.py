"""Independent draws from distributions whose Rényi entropy is known."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xrte.core.types import Floats
from xrte.labelled.arguments import axis, shape_factor
from xrte.processes._simulate import Chunks, Coupling, Streams, simulate

# With heavier tails than this, draws overflow float64.
_SMALLEST_NU = 0.1


def normal(
    *,
    d: int | None = None,
    covariance: ArrayLike | None = None,
    n: int = 10_000,
    runs: int | None = None,
    seed: int = 0,
    chunks: Chunks = None,
) -> xr.Dataset:
    """Independent draws from a multivariate normal distribution with mean zero.

    With z standard normal and L Lᵀ the covariance::

        x = L z

    Parameters
    ----------
    d : int, optional
        Number of components. By default the size of `covariance`, or else 1.
    covariance : (d, d) array, optional
        Symmetric and positive definite. By default the identity.
    n, runs, seed, chunks
        As in `linear`.

    Returns
    -------
    xarray.Dataset
        `x` over (run, time, feature).

    See Also
    --------
    xrte.exact.normal_entropy : Its exact Rényi entropy.

    Examples
    --------
    >>> from xrte import processes
    >>> dict(processes.normal(d=3, n=100, runs=2).x.sizes)
    {'run': 2, 'time': 100, 'feature': 3}
    """
    factor = shape_factor(d, "covariance", covariance)
    return simulate(
        "normal",
        _normal,
        {"x": ("feature",)},
        couplings={},
        constants={"cholesky_factor": factor},
        coords={"feature": np.arange(len(factor))},
        n=n,
        runs=runs,
        seed=seed,
        chunks=chunks,
    )


def student_t(
    *,
    nu: Coupling,
    d: int | None = None,
    scale: ArrayLike | None = None,
    n: int = 10_000,
    runs: int | None = None,
    seed: int = 0,
    chunks: Chunks = None,
) -> xr.Dataset:
    """Independent draws from a multivariate Student t distribution centred on zero.

    With z standard normal, L Lᵀ the scale matrix, and one chi-squared variable w with ν degrees
    of freedom shared by all components of a draw::

        x = L z / sqrt(w / ν)

    Parameters
    ----------
    nu : float or list of float
        Degrees of freedom ν, at least 0.1; 1 is the Cauchy distribution. A list gives a
        dimension.
    d : int, optional
        Number of components. By default the size of `scale`, or else 1.
    scale : (d, d) array, optional
        Symmetric and positive definite. By default the identity. For ν > 2 the covariance is
        ν / (ν - 2) times this.
    n, runs, seed, chunks
        As in `linear`.

    Returns
    -------
    xarray.Dataset
        `x` over (run, nu, time, feature).

    See Also
    --------
    xrte.exact.student_t_entropy : Its exact Rényi entropy.

    Examples
    --------
    >>> from xrte import processes
    >>> dict(processes.student_t(nu=[1, 5], d=3, n=100).x.sizes)
    {'nu': 2, 'time': 100, 'feature': 3}
    """
    factor = shape_factor(d, "scale", scale)
    return simulate(
        "student_t",
        _student_t,
        {"x": ("feature",)},
        couplings={"nu": axis("nu", nu, least=_SMALLEST_NU).values},
        constants={"cholesky_factor": factor},
        coords={"feature": np.arange(len(factor))},
        n=n,
        runs=runs,
        seed=seed,
        chunks=chunks,
    )


def _normal(rng: Streams, n: int, cholesky_factor: Floats) -> tuple[Floats, ...]:
    z = rng("x").standard_normal((n, len(cholesky_factor)))
    # Not BLAS, whose rounding can depend on how many threads a worker allows it.
    return (np.einsum("ij,tj->ti", cholesky_factor, z),)


def _student_t(rng: Streams, n: int, nu: float, cholesky_factor: Floats) -> tuple[Floats, ...]:
    (x,) = _normal(rng, n, cholesky_factor)
    return (x / np.sqrt(rng("w").chisquare(nu, (n, 1)) / nu),)
