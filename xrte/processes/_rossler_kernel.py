"""The compiled integrator of the Rössler pair, apart so that numba loads only when needed."""

import numpy as np

from xrte.core.jit.compiling import kernel, subroutine
from xrte.core.types import Floats


def trajectory(start: Floats, epsilon: float, step: float, stride: int, n: int) -> Floats:
    """The six coordinates after every `stride` classical Runge–Kutta steps, `n` times over."""
    samples = np.empty((6, n))
    _integrate(np.array(start, np.float64), epsilon, step, stride, np.empty((5, 6)), samples)
    return samples


@kernel
def _integrate(
    state: Floats, epsilon: float, step: float, stride: int, room: Floats, samples: Floats
) -> None:
    trial, k1, k2, k3, k4 = room[0], room[1], room[2], room[3], room[4]
    for t in range(samples.shape[1]):
        for _ in range(stride):
            _velocity(state, epsilon, k1)
            _velocity(_advance(state, k1, step / 2, trial), epsilon, k2)
            _velocity(_advance(state, k2, step / 2, trial), epsilon, k3)
            _velocity(_advance(state, k3, step, trial), epsilon, k4)
            for i in range(6):
                state[i] += step / 6 * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i])
        for i in range(6):
            samples[i, t] = state[i]


@subroutine
def _advance(state: Floats, velocity: Floats, step: float, out: Floats) -> Floats:
    for i in range(6):
        out[i] = state[i] + step * velocity[i]
    return out


@subroutine
def _velocity(state: Floats, epsilon: float, out: Floats) -> None:
    for first, omega in ((0, 1.015), (3, 0.985)):
        u, v, w = state[first], state[first + 1], state[first + 2]
        out[first] = -omega * v - w
        out[first + 1] = omega * u + 0.15 * v
        out[first + 2] = 0.2 + w * (u - 10.0)
    out[3] += epsilon * (state[0] - state[3])
