"""Strata of rows that are alike, and fits within each stratum."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from xrte.core.jit.compiling import kernel
from xrte.core.jit.lanes import unchecked_get, unchecked_set
from xrte.core.types import Floats, Ints

# Whitened columns are equally wide, and round-off must not decide among them.
_WIDER = 1 + 1e-9


@dataclass(frozen=True)
class Strata:
    labels: Ints
    """Each row's stratum, numbered from 0 with none skipped."""

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.labels)

    def means(self, values: Floats) -> Floats:
        return np.bincount(self.labels, values) / self.sizes

    def centred(self, values: Floats) -> Floats:
        return values - self.means(values)[self.labels]

    def halved(self, cloud: Floats, least: float) -> "Strata":
        """Halve each stratum across its widest column, as long as `least` rows are left in each.

        These are the leaves of a KD-tree of the (column, row) `cloud`.
        """
        cloud, n = np.ascontiguousarray(cloud), len(self.labels)
        # In each column the rows are listed by stratum, and within a stratum by their value.
        orders = cloud.argsort(kind="stable")
        if len(self.sizes) > 1:
            orders = np.array([each[self.labels[each].argsort(kind="stable")] for each in orders])
        labels, stops = np.empty(n, np.int64), np.empty(n, np.int64)
        stops[: len(self.sizes)] = self.sizes.cumsum()[::-1]
        _halve(cloud, orders, stops, len(self.sizes), 2 * least, np.empty(n, np.int64), labels)
        return Strata(labels)


@kernel
def _halve(
    cloud: Floats, orders: Ints, stops: Ints, depth: int, large: float, room: Ints, labels: Ints
) -> None:
    """Split the runs of `orders`, whose ends are the first `depth` of the stack `stops`."""
    (d, n), start, label = cloud.shape, 0, 0
    while depth:
        stop = unchecked_get(stops, depth - 1)
        size, widest, widest_spread = stop - start, 0, -np.inf
        if size < large:
            for i in range(start, stop):
                unchecked_set(labels, unchecked_get(orders, i), label)
            start, label, depth = stop, label + 1, depth - 1
            continue
        for column in range(0, d * n, n):
            sums = squares = 0.0
            for i in range(start, stop):
                value = unchecked_get(cloud, column + unchecked_get(orders, i))
                sums, squares = sums + value, squares + value * value
            if squares - sums * sums / size > widest_spread * _WIDER:
                widest, widest_spread = column, squares - sums * sums / size
        middle = stop - size // 2
        for i in range(start, stop):  # Until a row gets its label, that says which half it is in.
            unchecked_set(labels, unchecked_get(orders, widest + i), i >= middle)
        for column in range(0, d * n, n):
            left, right = start, middle
            for i in range(start, stop):
                row = unchecked_get(orders, column + i)
                goes_right = unchecked_get(labels, row)
                unchecked_set(room, right if goes_right else left, row)
                left, right = left + 1 - goes_right, right + goes_right
            for i in range(start, stop):
                unchecked_set(orders, column + i, unchecked_get(room, i))
        unchecked_set(stops, depth, middle)
        depth += 1


@dataclass
class StratifiedFit:
    """Least squares within each stratum, to which terms are added one at a time."""

    strata: Strata
    residuals: Floats
    """Starts as the values to fit."""
    terms: list[Floats] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.residuals = self.strata.centred(self.residuals)

    def add(self, term: Floats) -> None:
        strata, labels = self.strata, self.strata.labels
        # A term that is constant within a stratum leaves round-off there, which must not be fitted.
        floor = 1e-20 * strata.means(term * term) + 1e-300
        term = strata.centred(term)
        for earlier in self.terms:
            term -= strata.means(term * earlier)[labels] * earlier
        term /= np.sqrt(strata.means(term * term) + floor)[labels]
        self.terms.append(term)
        self.residuals = self.residuals - strata.means(self.residuals * term)[labels] * term
