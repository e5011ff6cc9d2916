"""Groups of rows that are alike, and fits within each group."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from xrte.core.types import Floats, Ints


@dataclass(frozen=True)
class Groups:
    labels: Ints
    """Each row's group, numbered without holes."""

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.labels)

    def means(self, values: Floats) -> Floats:
        return np.bincount(self.labels, values) / self.sizes

    def centred(self, values: Floats) -> Floats:
        return values - self.means(values)[self.labels]

    def halved(self, cloud: Floats, least: float) -> "Groups":
        """Halve each group across its widest column, for as long as `least` rows are left in each.

        These are the leaves of a KD-tree of the (column, row) `cloud`.
        """
        groups, n = self, len(self.labels)
        rows, ranks = np.arange(n), np.empty(cloud.shape, np.int64)
        np.put_along_axis(ranks, cloud.argsort(kind="stable"), rows[None], axis=1)
        while (is_large := groups.sizes >= 2 * least).any():
            labels, sizes, widest = groups.labels, groups.sizes, 0
            if len(cloud) > 1:
                spreads = [groups.means(x * x) - groups.means(x) ** 2 for x in cloud]
                widest = np.argmax(spreads, axis=0)[labels]
            places = np.empty(n, np.int64)
            places[np.argsort(labels * n + ranks[widest, rows])] = rows
            cuts = sizes.cumsum() - is_large * (sizes // 2)
            groups = Groups(
                labels + (is_large.cumsum() - is_large)[labels] + (places >= cuts[labels])
            )
        return groups


@dataclass
class GroupFit:
    """Least squares within each group, to which terms are added one at a time."""

    groups: Groups
    left: Floats
    """What the fit leaves of the values."""
    terms: list[Floats] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.left = self.groups.centred(self.left)

    def add(self, term: Floats) -> None:
        groups, labels = self.groups, self.groups.labels
        # A term that is constant within a group leaves round-off there, which must not be fitted.
        floor = 1e-20 * groups.means(term * term) + 1e-300
        term = groups.centred(term)
        for earlier in self.terms:
            term -= groups.means(term * earlier)[labels] * earlier
        term /= np.sqrt(groups.means(term * term) + floor)[labels]
        self.terms.append(term)
        self.left = self.left - groups.means(self.left * term)[labels] * term
