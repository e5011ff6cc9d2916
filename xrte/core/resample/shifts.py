"""Moving rows in time: each stratum of them on its own, and some of them as one."""

from dataclasses import dataclass

import numpy as np

from xrte.core.types import Ints


@dataclass(frozen=True)
class CircularShifts:
    """Items that are joined, stratum by stratum, into rings."""

    order: Ints
    """The items, sorted by stratum."""
    starts: Ints
    places: Ints
    sizes: Ints
    """For each item: where its ring starts in `order`, its place in it, and the ring's size."""

    @classmethod
    def of(cls, strata: Ints) -> "CircularShifts":
        order = np.argsort(strata, kind="stable")
        starts, stops = (np.searchsorted(strata[order], strata, side) for side in ("left", "right"))
        return cls(order, starts, np.argsort(order) - starts, stops - starts)

    def at(self, places: Ints) -> Ints:
        """The items at these places, (draw, item), each in that item's own ring."""
        return self.order[self.starts + places % self.sizes]


@dataclass(frozen=True)
class Clusters:
    """Rows that move as one, as those of pooled members at one time do."""

    labels: Ints
    """Each row's cluster, numbered without holes."""
    rows: CircularShifts

    @classmethod
    def of(cls, labels: Ints) -> "Clusters":
        return cls(labels, CircularShifts.of(labels))

    def rows_of(self, donors: Ints) -> Ints:
        """(draw, row) donors, from (draw, cluster) donors. A smaller one gives some rows twice."""
        donors, sizes = donors[:, self.labels], np.bincount(self.labels)
        return self.rows.order[(sizes.cumsum() - sizes)[donors] + self.rows.places % sizes[donors]]
