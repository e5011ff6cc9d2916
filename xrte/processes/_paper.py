"""Processes 1 to 4 of Tabachová, Jizba, Lavička and Paluš (2026)."""

import xarray as xr

from xrte.core.types import Floats
from xrte.processes._autoregressive import burn_in, coefficients, source, target
from xrte.processes._simulate import Chunks, Coupling, Streams, simulate


def linear(
    *,
    eta: Coupling = 0.5,
    a: float = 0.5,
    b: float = 0.2,
    noise_std: float = 0.5,
    n: int = 10_000,
    runs: int | None = None,
    seed: int = 0,
    chunks: Chunks = None,
) -> xr.Dataset:
    """Process 1: A drives B linearly.

    With independent standard normal noises e::

        A[t+1] = a A[t] + e
        B[t+1] = b B[t] + eta A[t] + noise_std e

    Parameters
    ----------
    eta : float or list of float
        The coupling η. A list gives a dimension; all its entries share the same noise.
    a, b : float
        Memory of the source and of the target, between -1 and 1.
    noise_std : float
        Standard deviation of the target's noise. Process 1.b has 0.01.
    n : int
        Number of time steps. The series are stationary from the first.
    runs : int, optional
        Number of independent realisations, along `run`. Without it, run 0 alone.
    seed : int
        Seed of the noise. A run does not depend on the other runs or couplings asked for.
    chunks : dict, int or "auto", optional
        Return dask arrays, with the same values. ``{}`` gives a chunk per realisation.

    Returns
    -------
    xarray.Dataset
        `A` and `B` over (run, eta, time).

    See Also
    --------
    xrte.exact.transfer : The exact transfer entropy of this Dataset's process.

    References
    ----------
    Tabachová, Jizba, Lavička and Paluš (2026), arXiv:2601.01497.

    Examples
    --------
    >>> from xrte import processes
    >>> dict(processes.linear(eta=[0.2, 0.5, 0.8], runs=2, n=500).B.sizes)
    {'run': 2, 'eta': 3, 'time': 500}
    """
    return simulate(
        "linear",
        _linear,
        dict.fromkeys("AB", ()),
        couplings={"eta": eta},
        constants=coefficients(noise_std, a=a, b=b),
        n=n,
        runs=runs,
        seed=seed,
        chunks=chunks,
    )


def cubic(
    *,
    kappa: Coupling = 0.5,
    c: float = 0.5,
    b: float = 0.2,
    noise_std: float = 0.5,
    n: int = 10_000,
    runs: int | None = None,
    seed: int = 0,
    chunks: Chunks = None,
) -> xr.Dataset:
    """Process 2: the cube of C drives B, which has heavy tails as a result.

    With independent standard normal noises e::

        C[t+1] = c C[t] + e
        B[t+1] = b B[t] + kappa C[t]³ + noise_std e

    Parameters
    ----------
    kappa : float or list of float
        The coupling κ. A list gives a dimension.
    c, b : float
        Memory of the source and of the target, between -1 and 1.
    noise_std, n, runs, seed, chunks
        As in `linear`.

    Returns
    -------
    xarray.Dataset
        `C` and `B` over (run, kappa, time).

    References
    ----------
    Tabachová, Jizba, Lavička and Paluš (2026), arXiv:2601.01497.

    Examples
    --------
    >>> from xrte import processes
    >>> list(processes.cubic(kappa=0.2, n=500))
    ['C', 'B']
    """
    return simulate(
        "cubic",
        _cubic,
        dict.fromkeys("CB", ()),
        couplings={"kappa": kappa},
        constants=coefficients(noise_std, c=c, b=b),
        n=n,
        runs=runs,
        seed=seed,
        chunks=chunks,
    )


def two_linear(
    *,
    eta1: Coupling = 0.2,
    eta2: Coupling = 0.5,
    a: float = 0.5,
    b: float = 0.2,
    noise_std: float = 0.5,
    n: int = 10_000,
    runs: int | None = None,
    seed: int = 0,
    chunks: Chunks = None,
) -> xr.Dataset:
    """Process 3: two independent sources, A and D, drive B linearly.

    With independent standard normal noises e::

        A[t+1] = a A[t] + e
        D[t+1] = a D[t] + e
        B[t+1] = b B[t] + eta1 A[t] + eta2 D[t] + noise_std e

    Parameters
    ----------
    eta1, eta2 : float or list of float
        The couplings η₁ and η₂. Each list gives a dimension of its own.
    a, b : float
        Memory of the sources and of the target, between -1 and 1.
    noise_std, n, runs, seed, chunks
        As in `linear`.

    Returns
    -------
    xarray.Dataset
        `A`, `D` and `B` over (run, eta1, eta2, time).

    See Also
    --------
    xrte.exact.transfer : The exact transfer entropy of this Dataset's process.

    References
    ----------
    Tabachová, Jizba, Lavička and Paluš (2026), arXiv:2601.01497.

    Examples
    --------
    >>> from xrte import processes
    >>> processes.two_linear(eta1=[0.2, 0.5], eta2=[0.5, 0.8], n=500).B.dims
    ('eta1', 'eta2', 'time')
    """
    return simulate(
        "two_linear",
        _two_linear,
        dict.fromkeys("ADB", ()),
        couplings={"eta1": eta1, "eta2": eta2},
        constants=coefficients(noise_std, a=a, b=b),
        n=n,
        runs=runs,
        seed=seed,
        chunks=chunks,
    )


def mixed(
    *,
    eta: Coupling = 0.5,
    kappa: Coupling = 0.2,
    a: float = 0.5,
    c: float = 0.5,
    b: float = 0.2,
    noise_std: float = 0.5,
    n: int = 10_000,
    runs: int | None = None,
    seed: int = 0,
    chunks: Chunks = None,
) -> xr.Dataset:
    """Process 4: A drives B linearly, and C through its cube.

    With independent standard normal noises e::

        A[t+1] = a A[t] + e
        C[t+1] = c C[t] + e
        B[t+1] = b B[t] + eta A[t] + kappa C[t]³ + noise_std e

    Parameters
    ----------
    eta, kappa : float or list of float
        The couplings η and κ. Each list gives a dimension of its own.
    a, c, b : float
        Memory of A, C and B, between -1 and 1.
    noise_std, n, runs, seed, chunks
        As in `linear`.

    Returns
    -------
    xarray.Dataset
        `A`, `C` and `B` over (run, eta, kappa, time).

    References
    ----------
    Tabachová, Jizba, Lavička and Paluš (2026), arXiv:2601.01497.

    Examples
    --------
    >>> from xrte import processes
    >>> processes.mixed(runs=4, n=500, chunks={"run": 2}).B.chunks
    ((2, 2), (500,))
    """
    return simulate(
        "mixed",
        _mixed,
        dict.fromkeys("ACB", ()),
        couplings={"eta": eta, "kappa": kappa},
        constants=coefficients(noise_std, a=a, c=c, b=b),
        n=n,
        runs=runs,
        seed=seed,
        chunks=chunks,
    )


def _linear(
    rng: Streams, n: int, eta: float, a: float, b: float, noise_std: float
) -> tuple[Floats, ...]:
    A = source(rng("A"), burn_in(a, b) + n, a)
    B = target(rng("B"), eta * A, b, noise_std)
    return A[-n:], B[-n:]


def _cubic(
    rng: Streams, n: int, kappa: float, c: float, b: float, noise_std: float
) -> tuple[Floats, ...]:
    C = source(rng("C"), burn_in(c, b) + n, c)
    B = target(rng("B"), kappa * C**3, b, noise_std)
    return C[-n:], B[-n:]


def _two_linear(
    rng: Streams, n: int, eta1: float, eta2: float, a: float, b: float, noise_std: float
) -> tuple[Floats, ...]:
    steps = burn_in(a, b) + n
    A, D = source(rng("A"), steps, a), source(rng("D"), steps, a)
    B = target(rng("B"), eta1 * A + eta2 * D, b, noise_std)
    return A[-n:], D[-n:], B[-n:]


def _mixed(
    rng: Streams, n: int, eta: float, kappa: float, a: float, c: float, b: float, noise_std: float
) -> tuple[Floats, ...]:
    steps = burn_in(a, c, b) + n
    A, C = source(rng("A"), steps, a), source(rng("C"), steps, c)
    B = target(rng("B"), eta * A + kappa * C**3, b, noise_std)
    return A[-n:], C[-n:], B[-n:]
