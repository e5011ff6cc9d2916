"""Rotating rows in time, each group of them on its own."""

from dataclasses import dataclass

import numpy as np

from xrte.core.sample.embedding import rows_from
from xrte.core.types import Floats, Ints


@dataclass(frozen=True)
class Rings:
    """Columns whose rows are joined, group by group, into rings."""

    columns: Floats
    """Sorted by group."""
    starts: Ints
    places: Ints
    sizes: Ints
    """For each row: where its ring starts, its place in the ring, and the ring's size."""

    @classmethod
    def of(cls, columns: Floats, groups: Ints) -> "Rings":
        order = np.argsort(groups, kind="stable")
        starts, stops = (np.searchsorted(groups[order], groups, side) for side in ("left", "right"))
        return cls(columns[:, order], starts, np.argsort(order) - starts, stops - starts)

    def moved(self, places: Ints) -> Floats:
        """(surrogate, column, row), from the places in its ring that each row takes."""
        return rows_from(self.columns, self.starts + places % self.sizes)
