"""The logarithm of a power mean, for many powers at the price of one."""

import math

import numpy as np

from xrte.core.jit import kernel
from xrte.core.types import Floats

# Within a bin, |power × offset| ≤ 1, so the series for exp is cut at 1/17! ≈ 3e-15.
_MOMENTS = 17


def log_power_means(logs: Floats, powers: Floats) -> Floats:
    """``log(mean(exp(t * logs))) / t`` for each row of `logs` and each power t, shaped (row, t).

    At t = 0 this is the mean of `logs`, and it loses no digits near there. The values are sorted
    into narrow bins that keep a few moments each, so a power costs an exponential for each bin
    rather than for each value. -inf stands for a zero; a mean that a zero drives to 0 is NaN.
    """
    out = np.empty((len(logs), len(powers)))
    _power_means(np.ascontiguousarray(logs), powers, 2 / max(4, np.abs(powers).max()), out)
    return out


@kernel
def _power_means(logs: Floats, powers: Floats, width: float, out: Floats) -> None:
    n = logs.shape[1]
    for row in range(len(logs)):
        low, high, zeros = np.inf, -np.inf, 0
        for value in logs[row]:
            zeros += value == -np.inf
            low = min(low, value if value > -np.inf else np.inf)
            high = max(high, value)
        for which in range(len(powers)):
            out[row, which] = np.nan
        if not -np.inf < high < np.inf:
            continue

        n_bins = int((high - low) / width) + 1
        moments = np.zeros(n_bins * _MOMENTS)
        for value in logs[row]:
            if value > -np.inf:
                place = int((value - low) / width)
                offset, term = value - (low + (place + 0.5) * width), 1.0
                for order in range(_MOMENTS):
                    moments[np.uint64(place * _MOMENTS + order)] += term
                    term *= offset

        for which, power in enumerate(powers):
            if zeros and power <= 0:
                continue
            # Measured from the dominant end, no term overflows. `excess` is the mean minus 1.
            origin = high if power > 0 else low
            mean, excess, plain = 0.0, float(-zeros), 0.0
            for place in range(n_bins):
                first = place * _MOMENTS
                if moments[first]:
                    series = 0.0
                    for order in range(_MOMENTS - 1, 0, -1):
                        series = (series + moments[first + order]) * (power / order)
                    centre = low + (place + 0.5) * width - origin
                    growth = math.exp(power * centre)
                    mean += growth * (moments[first] + series)
                    excess += math.expm1(power * centre) * moments[first] + growth * series
                    plain += centre * moments[first] + moments[first + 1]
            if power == 0:
                out[row, which] = origin + plain / n
            elif mean > 0.5 * n:
                out[row, which] = origin + math.log1p(excess / n) / power
            else:
                out[row, which] = origin + math.log(mean / n) / power
