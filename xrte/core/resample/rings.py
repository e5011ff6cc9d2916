"""Moving rows in time: each group of them on its own, and some of them as one."""

from dataclasses import dataclass

import numpy as np

from xrte.core.types import Ints


@dataclass(frozen=True)
class Rings:
    """Items that are joined, group by group, into rings."""

    order: Ints
    """The items, sorted by group."""
    starts: Ints
    places: Ints
    sizes: Ints
    """For each item: where its ring starts in `order`, its place in it, and the ring's size."""

    @classmethod
    def of(cls, groups: Ints) -> "Rings":
        order = np.argsort(groups, kind="stable")
        starts, stops = (np.searchsorted(groups[order], groups, side) for side in ("left", "right"))
        return cls(order, starts, np.argsort(order) - starts, stops - starts)

    def at(self, places: Ints) -> Ints:
        """The items at these places, (draw, item), each in that item's own ring."""
        return self.order[self.starts + places % self.sizes]


@dataclass(frozen=True)
class Clumps:
    """Rows that move as one, as those of pooled members at one time do."""

    labels: Ints
    """Each row's clump, numbered without holes."""
    rows: Rings

    @classmethod
    def of(cls, labels: Ints) -> "Clumps":
        return cls(labels, Rings.of(labels))

    def rows_of(self, donors: Ints) -> Ints:
        """(draw, row) donors, from (draw, clump) donors. A smaller clump gives some rows twice."""
        donors, sizes = donors[:, self.labels], np.bincount(self.labels)
        return self.rows.order[(sizes.cumsum() - sizes)[donors] + self.rows.places % sizes[donors]]
