"""Circular shifts within strata, and clusters of rows that move as one."""

from dataclasses import dataclass

import numpy as np

from xrte.core.types import Ints


@dataclass(frozen=True)
class CircularShifts:
    """Shifts of items within their strata, in which a stratum's first item follows its last."""

    order: Ints
    """The items, sorted by stratum."""
    starts: Ints
    places: Ints
    sizes: Ints
    """For each item: its stratum's start in `order`, its place in the stratum, and the size."""

    @classmethod
    def of(cls, strata: Ints) -> "CircularShifts":
        order = np.argsort(strata, kind="stable")
        starts, stops = (np.searchsorted(strata[order], strata, side) for side in ("left", "right"))
        return cls(order, starts, np.argsort(order) - starts, stops - starts)

    def at(self, places: Ints) -> Ints:
        """The items at these places, (draw, item), each in that item's own stratum."""
        return self.order[self.starts + places % self.sizes]


@dataclass(frozen=True)
class Clusters:
    """Rows that move as one, as those of pooled members at one time do."""

    labels: Ints
    """Each row's cluster, numbered from 0 with none skipped."""
    rows: CircularShifts

    @classmethod
    def of(cls, labels: Ints) -> "Clusters":
        return cls(labels, CircularShifts.of(labels))

    def rows_of(self, donors: Ints) -> Ints:
        """(draw, row) donors, from (draw, cluster) donors. A smaller one gives some rows twice."""
        donors, sizes = donors[:, self.labels], np.bincount(self.labels)
        return self.rows.order[(sizes.cumsum() - sizes)[donors] + self.rows.places % sizes[donors]]
