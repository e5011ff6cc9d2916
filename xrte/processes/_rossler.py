"""Two chaotic oscillators, one driving the other."""

import math

import numpy as np
import xarray as xr

from xrte.core.types import Floats
from xrte.labelled.arguments import axis, positive
from xrte.processes._simulate import Chunks, Coupling, Streams, simulate

_STRONGEST_COUPLING = 2
_LONGEST_STEP = 0.01
# In time units: about 300 turns, as synchronisation sets in slowly near its threshold.
_TRANSIENT = 2000


def rossler(
    *,
    epsilon: Coupling = 0.07,
    dt: float = 0.314,
    n: int = 10_000,
    runs: int | None = None,
    seed: int = 0,
    chunks: Chunks = None,
) -> xr.Dataset:
    """Two Rössler oscillators, of which x drives y.

    With ω₁ = 1.015 and ω₂ = 0.985::

        x1' = -ω₁ x2 - x3           y1' = -ω₂ y2 - y3 + epsilon (x1 - y1)
        x2' = ω₁ x1 + 0.15 x2       y2' = ω₂ y1 + 0.15 y2
        x3' = 0.2 + x3 (x1 - 10)    y3' = 0.2 + y3 (y1 - 10)

    Each run starts at random and discards 2,000 time units. There is no noise. Once the pair
    has synchronised, the direction of the coupling cannot be read from the series.

    Parameters
    ----------
    epsilon : float or list of float
        The coupling ε, from 0 to 2. A list gives a dimension; all its entries share one x.
    dt : float
        Time between samples. A turn takes about 6, so the default gives some 20 samples a turn.
    n : int
        Number of samples. The `time` coordinate counts them.
    runs, seed, chunks
        As in `linear`.

    Returns
    -------
    xarray.Dataset
        `x1`, `x2`, `x3`, `y1`, `y2` and `y3` over (run, epsilon, time).

    References
    ----------
    Jizba, Lavička and Tabachová (2022), Causal inference in time series in terms of Rényi
    transfer entropy, Entropy 24, 855, doi:10.3390/e24070855.

    Examples
    --------
    >>> import xarray as xr
    >>> from xrte import processes
    >>> ds = processes.rossler(epsilon=[0.0, 0.5])
    >>> (xr.corr(ds.x1, ds.y1, "time") > 0.9).values
    array([False,  True])
    """
    strengths = axis("epsilon", epsilon, least=0).values
    if strengths.max() > _STRONGEST_COUPLING:
        raise ValueError(
            f"epsilon={strengths.max():g} is too strong: y may leave its attractor and diverge. "
            f"Pass a number from 0 to {_STRONGEST_COUPLING}."
        )
    return simulate(
        "rossler",
        _rossler,
        dict.fromkeys(("x1", "x2", "x3", "y1", "y2", "y3"), ()),
        couplings={"epsilon": strengths},
        constants={"dt": positive("dt", dt)},
        n=n,
        runs=runs,
        seed=seed,
        chunks=chunks,
    )


def _rossler(rng: Streams, n: int, epsilon: float, dt: float) -> tuple[Floats, ...]:
    from xrte.processes._rossler_kernel import trajectory

    # A box well inside the attractor's basin.
    start = rng("start").uniform([-5, -5, 0] * 2, [5, 5, 0.1] * 2)
    settled = trajectory(start, epsilon, _LONGEST_STEP, round(_TRANSIENT / _LONGEST_STEP), 1)
    stride = math.ceil(dt / _LONGEST_STEP)
    return tuple(trajectory(np.ravel(settled), epsilon, dt / stride, stride, n))
