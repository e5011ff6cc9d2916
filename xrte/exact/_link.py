"""The transfer entropy of `xrte.processes.link`, by quadrature.

The target's innovation u = m(y) + s(y) e is independent of the target's past, so every term's
density factorises, and that past drops out::

    I12 = H(u)        I34 = H(e) + log(∫ p(y)^α s(y)^(1-α) dy / ∫ p(y)^α dy) / (1 - α)

Densities are kept as logarithms, because small orders weigh values that would underflow.
"""

import math

import numpy as np

from xrte.core.types import Floats
from xrte.processes._link import response

# Integrals are cut where the integrand has fallen by this many nats.
_DEPTH = 25.0
# The most pairs of a source value and an innovation: about a minute's work.
_MOST_PAIRS = 3e9
# Nearer to 1, dividing by 1 - α loses more digits than taking α for 1 does.
_SHANNON = 1e-7


def link_transfer(
    kind: str, strength: float, noise_std: float, nu: float | None, alpha: Floats
) -> Floats:
    """The transfer from A to B in nats. NaN at orders where the entropies are infinite."""
    finite = alpha > (0 if nu is None else 1 / (nu + 1))
    nats = np.full(alpha.shape, np.nan)
    nats[finite] = 0.0
    if strength and finite.any():
        nats[finite] = _integrate(kind, strength, noise_std, nu, alpha[finite])
    return nats


def _integrate(
    kind: str, strength: float, noise_std: float, nu: float | None, alpha: Floats
) -> list[float]:
    from scipy.special import logsumexp

    def effects(y: Floats) -> tuple[Floats, Floats]:
        shift, log_scale = response(kind, strength, y)
        return shift / noise_std, log_scale

    # In units of the noise. A growing spread moves the integrand's peak away from y = 0.
    lowest = min(1.0, alpha.min())
    width = math.sqrt(2 * _DEPTH / lowest)
    reach = width + abs(effects(np.ones(1))[1][0]) / lowest
    coarse = np.linspace(-reach, reach, 2001)
    shift, log_scale = effects(coarse)
    steepest = np.abs(np.gradient(shift, coarse)).max()
    dy = 1 / max(100, 2 * steepest, 2 * math.sqrt(alpha.max()))
    # u = unit sinh(v), on an even grid of v, resolves both a sharp peak and the far tails.
    dv = 0.05 / max(1, abs(strength) / noise_std / 2) / math.sqrt(max(1, alpha.max() / 4))
    log_unit = log_scale.min()
    far = math.log((np.abs(shift).max() + width) * (2 if nu is None else 1e3))
    end = far + log_scale.max() - log_unit + 1
    if end > 300 or 4 * (reach / dy) * (end / dv) > _MOST_PAIRS:
        raise ValueError(
            f"The integrals for strength={strength:g} at alpha={alpha.min():g} are out of reach. "
            "Pass a weaker strength, or leave out the smallest orders."
        )

    y, v = _grid(reach, dy), _grid(end, dv)
    shift, log_scale = effects(y)
    log_p = -(y**2) / 2 - logsumexp(-(y**2) / 2)
    log_mixture = np.concatenate(
        [
            logsumexp(log_p - log_scale + _log_noise((u - shift) / np.exp(log_scale), nu), axis=1)
            for u in np.array_split(math.exp(log_unit) * np.sinh(v)[:, None], len(v) // 16 + 1)
        ]
    )
    log_noise = _log_noise(np.sinh(v), nu)
    nats = []
    for order in alpha:
        if abs(order - 1) < _SHANNON:
            widening = np.exp(log_p) @ log_scale
        else:
            weights = order * log_p
            widening = logsumexp(weights + (1 - order) * log_scale) - logsumexp(weights)
            widening /= 1 - order
        mixture = _entropy(log_mixture, v, order, nu) + log_unit
        nats.append(float(mixture - _entropy(log_noise, v, order, nu) - widening))
    return nats


def _grid(end: float, step: float) -> Floats:
    count = math.ceil(end / step)
    return np.arange(-count, count + 1.0) * step


def _log_noise(e: Floats, nu: float | None) -> Floats:
    """The log-density of the noise, but for a constant."""
    return -(e**2) / 2 if nu is None else -(nu + 1) / 2 * np.log1p(e**2 / nu)


def _entropy(log_density: Floats, v: Floats, alpha: float, nu: float | None) -> float:
    """The entropy of sinh(v), from its log-density but for a constant."""
    from scipy.special import logsumexp

    dv = v[1] - v[0]
    log_width = np.log(np.cosh(v) * dv)
    ends = [0, -1]

    def terms(order: float) -> Floats:
        logs = order * log_density + log_width
        if nu is not None:
            # Beyond the grid a t density is a power law, so the terms form a geometric series.
            logs[ends] -= math.log(-math.expm1((1 - order * (nu + 1)) * dv))
        return logs

    log_total = logsumexp(terms(1))
    if abs(alpha - 1) >= _SHANNON:
        return float((logsumexp(terms(alpha)) - alpha * log_total) / (1 - alpha))
    mean_log = log_density.copy()
    if nu is not None:
        mean_log[ends] -= (nu + 1) * dv / math.expm1(nu * dv)
    return float(log_total - np.exp(terms(1) - log_total) @ mean_log)
