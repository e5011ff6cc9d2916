"""The logarithm of a power mean, for many powers at the price of one.

    log M_t(v) = log(mean(v^t)) / t

The logarithms are sorted into narrow bins that keep a few moments each, so a power costs an
exponential for each bin rather than for each value. The scheme is xrte's own.
"""

import numpy as np

from xrte.core.jit.compiling import kernel
from xrte.core.jit.elementary import exp, expm1, log
from xrte.core.jit.lanes import (
    LANES,
    aligned,
    greatest,
    higher,
    least,
    load,
    lower,
    select,
    splat,
    store,
    unchecked_get,
)
from xrte.core.types import Floats

# Within a bin, |power × offset| ≤ 1, so the series for exp is cut at 1/16! ≈ 5e-14.
_MOMENTS = 2 * LANES
# Row b marks the lanes whose number has bit b set.
_LANE_BITS = (np.arange(LANES) >> np.arange(3)[:, None] & 1).astype(np.float64)


def log_power_means_of_volumes(
    squared: Floats, d: int, log_weights: Floats, powers: Floats
) -> Floats:
    """``log(mean(v ** t)) / t`` for each row of volumes v and each power t, shaped (row, t).

    ``log v = d / 2 * log(squared) + log_weights``, where `squared` is shaped (row, n) and
    `log_weights` (n,) or (row, n). At t = 0 the result is the mean of log v, and it loses no digits
    near there. It is NaN if a zero drives the mean to 0, or a volume is infinite or NaN.
    """
    if squared.shape[1] < LANES:  # Copies fill a vector, and leave every mean as it is.
        squared, log_weights = np.tile(squared, LANES), np.tile(log_weights, LANES)
    rows, n = squared.shape
    if log_weights.shape not in ((n,), (1, n), (rows, n)):
        raise ValueError(f"Weights shaped {log_weights.shape} do not fit {squared.shape} volumes.")
    squared, weights = (
        np.ascontiguousarray(squared),
        np.ascontiguousarray(log_weights).reshape(-1, n),
    )
    in_lanes = np.zeros(-(-len(powers) // LANES) * LANES)
    in_lanes[: len(powers)] = powers
    width, out = 2 / max([4, *map(abs, powers.tolist())]), np.empty((rows, len(in_lanes)))
    logs, room = np.empty(n), 128 * _MOMENTS
    while room:
        moments = aligned(room)
        room = _power_means(squared, d / 2, weights, in_lanes, width, logs, moments, out)
    return out[:, : len(powers)]


@kernel
def _power_means(
    squared: Floats,
    exponent: float,
    weights: Floats,
    powers: Floats,
    width: float,
    logs: Floats,
    moments: Floats,
    out: Floats,
) -> int:
    """Fill `out` and return 0, or return a length for `moments` if it is too short."""
    rows, n = squared.shape
    odd, twos = load(_LANE_BITS, 0) > 0.0, load(_LANE_BITS, LANES) > 0.0
    fours = load(_LANE_BITS, 2 * LANES) > 0.0
    for row in range(rows):
        lows, highs = splat(np.inf), splat(-np.inf)
        for i in range(0, n, LANES):
            at = i if i + LANES < n else n - LANES
            weight = load(weights, row * n * (len(weights) > 1) + at)
            values = exponent * log(load(squared, row * n + at)) + weight
            store(logs, at, values)
            lows = lower(lows, select(values > -np.inf, values, np.inf))
            highs = higher(highs, lower(values, np.inf))  # NaN counts as infinite.
        low, high = least(lows), greatest(highs)
        used = (int((high - low) * (1 / width)) + 1) * _MOMENTS if abs(high) < np.inf else 0
        if used > len(moments):
            return 2 * used

        for at in range(0, used, LANES):
            store(moments, at, splat(0.0))
        zeros = 0.0
        for i in range(n if used else 0):
            position = (unchecked_get(logs, i) - low) * (1 / width)
            if position < 0:
                zeros += 1
                continue
            place = int(position)
            offset = splat(position - (place + 0.5))
            square = offset * offset
            fourth = square * square
            terms = (
                select(odd, offset, 1.0) * select(twos, square, 1.0) * select(fours, fourth, 1.0)
            )
            at = place * _MOMENTS
            store(moments, at, load(moments, at) + terms)
            store(moments, at + LANES, load(moments, at + LANES) + terms * (fourth * fourth))

        for which in range(0, len(powers), LANES):
            power = load(powers, which)
            # Measured from the dominant end, no term overflows. `excess` is the mean minus 1.
            origin = select(power > 0.0, high, low)
            mean, excess, plain = splat(0.0), splat(-zeros), splat(0.0)
            for at in range(0, used, _MOMENTS):
                count = unchecked_get(moments, at)
                if count:
                    series = splat(0.0)
                    for order in range(_MOMENTS - 1, 0, -1):
                        series = (series + unchecked_get(moments, at + order)) * (
                            power * (width / order)
                        )
                    centre = (low - origin) + (at / _MOMENTS + 0.5) * width
                    scaled = power * centre
                    growth = exp(scaled)
                    mean = mean + growth * (series + count)
                    excess = excess + (expm1(scaled) * count + growth * series)
                    plain = plain + (centre * count + unchecked_get(moments, at + 1) * width)
            excess, mean = excess / n, mean / n
            near_one = mean > 0.5
            mean = select(near_one, excess + 1.0, mean)
            # Near 1, put back what that sum rounded off.
            log_mean = log(mean) + select(near_one, (excess - (mean - 1.0)) / mean, 0.0)
            found = origin + select(abs(power) > 0.0, log_mean / power, plain / n)
            found = select(power > (0.0 if zeros else -np.inf), found, np.nan)
            store(out, row * len(powers) + which, found if used else splat(np.nan))
    return 0
