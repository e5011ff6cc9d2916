"""The Shannon transfer entropy of `xrte.processes.cubic`, from its stationary density."""

import math

import numpy as np

# The source is cut at this many standard deviations, beyond which lies 6e-7 of it.
_REACH = 5.0
# The most multiplications: about a minute's work.
_MOST_WORK = 1e12


def cubic_transfer(kappa: float, c: float, b: float, noise_std: float) -> float:
    """The transfer from C to B in nats: H(u | B[t]) - H(e), where u = κ C[t]³ + e.

    The source has a memory, so u depends on B[t], and their joint density is needed. Its
    transform along B, G(y, ω) = E[exp(-iωB); C = y], obeys a recursion that is exact::

        G(y', ω) = ∫ p(y' | y) exp(-iωκy³ - ω²/2) G(y, bω) dy

    in units of the noise. It starts where bⁿω is so small that G is the density of C.
    """
    from scipy.special import entr

    gain, reach = abs(kappa) / noise_std, _REACH / math.sqrt(1 - c**2)
    if not gain:
        return 0.0
    step, largest = 0.7, gain * reach**3 + 8
    dy = min(0.2, 1 / (2 * gain * reach**2))
    size = 2 * math.ceil(largest / (1 - abs(b)) / step)
    depth = math.ceil(math.log(1e-4 / size) / math.log(abs(b))) if b else 1
    count = 2 * reach / dy
    if depth * size * count**2 + count * size**2 > _MOST_WORK:
        raise ValueError(
            f"The integrals for kappa={kappa:g} are out of reach. "
            "Pass a weaker kappa, more noise, or shorter memories."
        )
    y = np.arange(-reach, reach, dy)
    moves = np.exp(-((y[:, None] - c * y) ** 2) / 2)
    moves /= moves.sum(axis=0)
    density = np.exp(-(y**2) * (1 - c**2) / 2)
    omega = 2 * math.pi * np.fft.rfftfreq(size, step)
    transform = (density / density.sum())[:, None]
    for back in reversed(range(depth)):
        w = omega * b**back
        kicked = transform * np.exp(-1j * gain * np.outer(y**3, w) - w**2 / 2)
        transform = (moves @ kicked.view(np.float64)).view(np.complex128)
    with_source = np.fft.irfft(transform, size)

    u = np.arange(-largest, largest, step)
    noise = np.exp(-((u[:, None] - gain * y**3) ** 2) / 2) * step / math.sqrt(2 * math.pi)
    joint = np.maximum(noise @ with_source, 0)
    given_past = entr(joint).sum() - entr(joint.sum(axis=0)).sum() + math.log(step)
    return float(given_past - math.log(2 * math.pi * math.e) / 2)
