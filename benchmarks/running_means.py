"""How often xrte's warning finds a running mean, and how often it sees one that is not there.

Run as ``python benchmarks/running_means.py``. docs/time.md quotes the results.
"""

import numpy as np
from scipy.signal import lfilter

from xrte.inputs.smoothing import running_means

TRIALS = 1000
LENGTHS = 200, 400, 900, 4000
rng = np.random.default_rng(0)


def autoregressive(n: int, *coefficients: float, shocks: str = "normal") -> np.ndarray:
    shape = TRIALS, n + 300
    noise = rng.standard_t(3, shape) if shocks == "t" else rng.normal(size=shape)
    return lfilter([1], [1, *np.negative(coefficients)], noise)[:, 300:]


def smoothed(series: np.ndarray, window: int) -> np.ndarray:
    return lfilter(np.ones(window) / window, [1], series)[:, window:]


def deseasoned(n: int) -> np.ndarray:
    years = autoregressive(n // 12 * 12, 0.7).reshape(TRIALS, -1, 12)
    return (years - years.mean(axis=1, keepdims=True)).reshape(TRIALS, -1)


def nino(n: int) -> np.ndarray:
    """Like monthly Niño 3.4 anomalies, in kelvin."""
    return 0.25 * autoregressive(n, 1.1, -0.18)


SMOOTHED = {
    "Niño-like, 3 steps, 2 decimals": lambda n: smoothed(nino(n), 3).round(2),
    "Niño-like, 3 steps, 1 decimal": lambda n: smoothed(nino(n), 3).round(1),
    "Niño-like, 5 steps, 2 decimals": lambda n: smoothed(nino(n), 5).round(2),
    "t(3) noise, 7 steps": lambda n: smoothed(autoregressive(n, 0.3, shocks="t"), 7),
    "Persistent, 13 steps": lambda n: smoothed(autoregressive(n, 0.8), 13),
}
PLAIN = {
    "White noise": lambda n: autoregressive(n, 0),
    "Niño-like": nino,
    "Random walk, t(3) shocks": lambda n: autoregressive(n, 1, shocks="t"),
    "Very smooth": lambda n: autoregressive(n, 1.9, -0.91),
    "Damped cycle": lambda n: autoregressive(n, 1, -0.9),
    "Monthly anomalies": deseasoned,
    "Seasonal cycle": lambda n: autoregressive(n, 0.5) + 5 * np.sin(np.arange(n) * np.pi / 6) ** 3,
    "Rain": lambda n: np.maximum(autoregressive(n, 0.4), 0) ** 2,
    "Echo after 3 steps, -0.5": lambda n: autoregressive(n, 0, 0, -0.5),
    "Echo after 3 steps, -0.8": lambda n: autoregressive(n, 0, 0, -0.8),
    "Echo after 12 steps, 0.8": lambda n: autoregressive(n, *[0] * 11, 0.8),
}

if __name__ == "__main__":
    print(f"Warnings in {TRIALS} trials, with {LENGTHS} steps")
    for name, simulate in (SMOOTHED | PLAIN).items():
        counts = [np.count_nonzero(running_means(simulate(n))) for n in LENGTHS]
        print(f"{name:32}", *(f"{count:5}" for count in counts))
