"""The seasons of a time axis: which steps are alike, and how a cycle is fitted to them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xrte.core import checks
from xrte.core.types import Bools, Floats, Ints
from xrte.messages.warning import warn
from xrte.time.axis import DAY, elapsed, read_timeline, typical_step, with_calendar, year_length
from xrte.time.stamps import is_dated

# Enough for monsoons and sea ice. A mean for each day of the year would mostly fit the weather.
_HARMONICS = 4
_DAYS = 365
# A bell over 45 days, which averages about as many values as a month holds.
_WINDOW = np.hanning(47)[1:-1]


@dataclass(frozen=True)
class Seasons:
    """Where in its cycle each step of a time axis lies."""

    groups: Ints
    """The calendar month, the place in a period or the time of day. Each is fitted apart."""
    turns: Floats
    """The cycles that have passed since the first step."""
    smooth: bool = False
    """Whether the steps are so fine that, within a group, the year is a curve."""

    @classmethod
    def of(cls, index: pd.Index | None, length: int, period: int | None) -> "Seasons":
        index = None if index is None else with_calendar(index)
        if period is not None:
            period = checks.whole("period", period, 1)
            if length < 2 * period:
                raise ValueError(f"{length} steps hold fewer than two cycles of period={period}.")
            timeline = read_timeline(index, length, "auto")
            if period == 12 and is_dated(index) and period not in timeline.periods:
                warn(
                    "period=12 counts steps, and 12 of these are neither a year nor a day. "
                    "Leave it out to remove the seasonal cycle, which the dates give."
                )
            return cls(timeline.steps % period, timeline.steps / period)
        if index is None or not is_dated(index):
            raise ValueError(
                "The time axis has no dates, so its seasons are unknown. "
                "Pass the cycle's length in steps, such as period=12 for months."
            )
        clock, year = elapsed(index), year_length(index)
        step = typical_step(index, clock) if length > 1 else np.inf
        has_seasons = bool(clock[-1] >= 1.2 * year)
        if not has_seasons and not (step <= 0.6 * DAY and clock[-1] >= 2 * DAY):
            raise ValueError(
                f"The series spans {clock[-1] / DAY:.0f} days, too few to tell the seasonal cycle "
                "from the weather. Take anomalies of a longer record, and select this period "
                "afterwards."
            )
        if step > 27 * DAY:
            return cls(np.asarray(index.month), clock / year)
        if step > 0.6 * DAY:
            return cls(np.zeros(length, int), clock / year, smooth=True)
        time_of_day = 3600 * np.asarray(index.hour) + 60 * np.asarray(index.minute)
        slots = round(DAY / max(step, 60))
        groups = np.round((time_of_day - time_of_day[0]) / DAY * slots).astype(int) % slots
        return cls(groups, clock / (year if has_seasons else DAY), has_seasons)

    def __getitem__(self, steps: Bools) -> "Seasons":
        return Seasons(self.groups[steps], self.turns[steps], self.smooth)

    def labels(self, parts: int) -> Ints:
        """A number for each season. A smooth year is cut into `parts` seasons."""
        if not self.smooth:
            return self.groups
        return self.groups * parts + (self.turns % 1 * parts).astype(np.int64)

    def cycles(self) -> int:
        """How many times the typical season occurs."""
        visits = self.labels(12)
        if self.smooth:
            visits = np.unique(visits + self.turns.astype(np.int64) * 2**32) % 2**32
        counts = np.bincount(visits)
        return int(np.median(counts[counts > 0]))

    def projection(self) -> tuple[Callable[[Floats], Floats], int]:
        """A function that removes the mean cycle, and the number of terms that it fits."""
        angles = 2 * np.pi * self.turns * np.arange(1, _HARMONICS * self.smooth + 1)[:, None]
        waves = np.concatenate([np.ones((1, len(self.turns))), np.cos(angles), np.sin(angles)])
        bases = []
        for group in np.unique(self.groups):
            steps = np.flatnonzero(self.groups == group)
            # An orthonormal basis stays accurate when only a part of the year is present.
            _, sizes, basis = np.linalg.svd(waves[:, steps], full_matrices=False)
            bases.append((steps, basis[sizes > 1e-6 * sizes[0]]))

        def deseason(series: Floats) -> Floats:
            residual = np.zeros(len(series))
            for steps, basis in bases:
                weights = np.einsum("wn,n->w", basis, series[steps])
                residual[steps] = series[steps] - np.einsum("w,wn->n", weights, basis)
            return residual

        return deseason, sum(len(basis) for _, basis in bases)

    def local_mean(self, series: Floats) -> Floats:
        """At each step, the mean over its group, or over the weeks around its time of year."""
        if not self.smooth:
            sums, counts = np.bincount(self.groups, series), np.bincount(self.groups)
            return sums[self.groups] / counts[self.groups]
        from scipy.ndimage import convolve1d

        day, shape = self.turns % 1 * _DAYS, (self.groups.max() + 1, _DAYS)
        before, beyond = day.astype(np.int64), day % 1
        bins = self.groups * _DAYS + np.round(day).astype(np.int64) % _DAYS

        def total(weights: Floats | None) -> Floats:
            table = np.bincount(bins, weights, shape[0] * _DAYS).reshape(shape)
            table = convolve1d(table.astype(np.float64), _WINDOW, mode="wrap")
            earlier, later = table[self.groups, before], table[self.groups, (before + 1) % _DAYS]
            return (1 - beyond) * earlier + beyond * later

        return total(series) / total(None)
