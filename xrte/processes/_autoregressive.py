"""The first-order recursion that the stochastic processes are built from."""

import math

import numpy as np

from xrte.core import checks
from xrte.core.types import Floats
from xrte.labelled.arguments import positive

# Closer to 1 than this, forgetting the start would take more than a few million steps.
_LONGEST_MEMORY = 0.99999


def coefficients(noise_std: float, **memories: float) -> dict[str, float]:
    """The checked constants of a process: its autoregressive coefficients and its noise."""
    for name, value in memories.items():
        if abs(checks.real(name, value)) > _LONGEST_MEMORY:
            raise ValueError(
                f"{name}={value!r} leaves the process with no stationary state within reach. "
                f"Pass a number from -{_LONGEST_MEMORY} to {_LONGEST_MEMORY}."
            )
    checked = {name: float(value) for name, value in memories.items()}
    return {**checked, "noise_std": positive("noise_std", noise_std)}


def burn_in(*memories: float) -> int:
    """Steps after which a start from zero has decayed below rounding error."""
    # The floor gives all short memories one burn-in, and so the same noise at the same times.
    slowest = max(0.5, *map(abs, memories))
    return math.ceil(math.log(1e-20) / math.log(slowest))


def recur(memory: float, forcing: Floats) -> Floats:
    """x[t] = memory * x[t - 1] + forcing[t] along the first axis, starting from zero."""
    from scipy.signal import lfilter

    return np.asarray(lfilter([1.0], [1.0, -memory], forcing, axis=0))


def source(rng: np.random.Generator, steps: int, memory: float) -> Floats:
    """An undriven series with noise of unit variance."""
    return recur(memory, rng.standard_normal(steps))


def target(rng: np.random.Generator, drive: Floats, memory: float, noise_std: float) -> Floats:
    """A series that feels `drive` one step later."""
    forcing = noise_std * rng.standard_normal(drive.shape)
    forcing[1:] += drive[:-1]
    return recur(memory, forcing)
