"""Curved, thresholded and one-sided links whose transfer entropy is known at every order."""

from collections.abc import Callable
from typing import Literal

import numpy as np
import xarray as xr

from xrte.core import checks
from xrte.core.types import Floats
from xrte.processes._autoregressive import burn_in, coefficients, recur
from xrte.processes._simulate import Chunks, Coupling, Streams, simulate

Kind = Literal["linear", "square", "cubic", "saturating", "centre", "tail", "falls", "spread"]

_SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "linear": lambda y: 0.5 * y,
    "square": lambda y: 0.4 * y**2,
    "cubic": lambda y: 0.2 * y**3,
    "saturating": lambda y: 0.6 * np.tanh(2 * y),
    "centre": lambda y: 1.3 * y * np.exp(-(y**2)),
    "tail": lambda y: 1.2 * np.sign(y) * np.maximum(np.abs(y) - 1.2, 0),
    "falls": lambda y: 0.8 * np.minimum(y, 0),
    "spread": lambda y: 0.4 * y,
}


def link(
    kind: Kind = "linear",
    *,
    strength: Coupling = 1.0,
    nu: float | None = None,
    source_skew: float = 0.0,
    target_skew: float = 0.0,
    b: float = 0.3,
    noise_std: float = 0.5,
    n: int = 10_000,
    runs: int | None = None,
    seed: int = 0,
    chunks: Chunks = None,
) -> xr.Dataset:
    """White noise A drives B through a link of a chosen shape.

    With independent standard normal A and e::

        B[t] = b B[t-1] + strength f(A[t-1]) + noise_std e

        kind          f(y)
        "linear"      0.5 y
        "square"      0.4 y²
        "cubic"       0.2 y³
        "saturating"  0.6 tanh(2 y)
        "centre"      1.3 y exp(-y²)
        "tail"        1.2 sign(y) max(|y| - 1.2, 0)
        "falls"       0.8 min(y, 0)

    The kind "spread" leaves the mean alone and acts on the size of the noise::

        B[t] = b B[t-1] + noise_std exp(0.4 strength A[t-1]) e

    Parameters
    ----------
    kind : str
        The shape of the link, as above.
    strength : float or list of float
        A factor on the link; 0 cuts it. A list gives a dimension.
    nu : float, optional
        Draw e from Student's t distribution with these degrees of freedom, at least 1.
        `noise_std` is then the scale of the noise, which is less than its standard deviation.
    source_skew, target_skew : float
        If this is c and not 0, give exp(c A) in place of A, or exp(c B) in place of B. A linear
        link then has log-normal series. A negative c gives -exp(c A), which is skewed to the left.
    b : float
        Memory of the target, between -1 and 1.
    noise_std, n, runs, seed, chunks
        As in `linear`.

    Returns
    -------
    xarray.Dataset
        `A` and `B` over (run, strength, time).

    See Also
    --------
    xrte.exact.transfer : The exact transfer entropy of this Dataset's process.

    Examples
    --------
    >>> from xrte import exact, processes
    >>> ds = processes.link("square", n=1000)
    >>> exact.transfer(ds, "A", "B", alpha=[0.5, 1, 2])["rte"].values.round(2)
    array([0.65, 0.48, 0.39])
    """
    noise = {} if nu is None else {"nu": checks.real("nu", nu, 1)}
    skews = {"source_skew": source_skew, "target_skew": target_skew}
    skews = {name: checks.real(name, c) for name, c in skews.items()}
    return simulate(
        "link",
        _link,
        dict.fromkeys("AB", ()),
        couplings={"strength": strength},
        constants={
            "kind": checks.choice("kind", kind, _SHAPES),
            **coefficients(noise_std, b=b),
            **noise,
            **{name: c for name, c in skews.items() if c},
        },
        n=n,
        runs=runs,
        seed=seed,
        chunks=chunks,
    )


def response(kind: str, strength: float, y: Floats) -> tuple[Floats, Floats]:
    """What a source value y adds to the target, and the log of its factor on the noise."""
    effect, none = strength * _SHAPES[kind](y), np.zeros_like(y)
    return (none, effect) if kind == "spread" else (effect, none)


def _link(
    rng: Streams,
    n: int,
    strength: float,
    kind: str,
    b: float,
    noise_std: float,
    nu: float | None = None,
    source_skew: float = 0.0,
    target_skew: float = 0.0,
) -> tuple[Floats, ...]:
    steps = burn_in(b) + n
    A = rng("A").standard_normal(steps + 1)
    noise = rng("B").standard_normal(steps) if nu is None else rng("B").standard_t(nu, steps)
    shift, log_scale = response(kind, strength, A[:-1])
    B = recur(b, shift + noise_std * np.exp(log_scale) * noise)
    return _skewed(A[-n:], source_skew), _skewed(B[-n:], target_skew)


def _skewed(values: Floats, skew: float) -> Floats:
    return np.sign(skew) * np.exp(skew * values) if skew else values
