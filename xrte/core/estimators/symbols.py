"""The Rényi entropy of symbols, from the frequencies of the states that occur.

    H = log(Σ p^α) / (1 - α)

This is the plug-in estimate, with which Jizba, Kleinert and Shefaat (2012) measured the transfer.
"""

import numpy as np

from xrte.core.estimators.estimator import Estimate, Estimator, joined
from xrte.core.types import Floats, Ints

# The usual rule of thumb for the cells of a contingency table.
_ROWS_A_STATE = 5


def states(cloud: Floats) -> Ints:
    """A number for each row of a (column, row) cloud of symbols, equal only for equal rows."""
    n = cloud.shape[1]
    state = np.zeros(n, np.int64)
    for column in cloud.astype(np.int64):
        state = state * (column.max() + 1) + column
        if state.max() > 4 * n:  # Renumber, so that only occupied states take memory.
            state = np.unique(state, return_inverse=True)[1]
    return state


class Symbols(Estimator):
    """The plug-in entropy, with no loss of digits near α = 1."""

    def measure(self, futures: Floats, *, exact: bool = True) -> Estimate:
        occupied = [states(cloud) for cloud in joined(futures, self.given)]
        counts = [np.bincount(each) for each in occupied]

        def rows() -> Floats:
            alike = [count[each] for count, each in zip(counts, occupied, strict=True)]
            return np.log(len(self.sample) / np.array(alike))[:, None]

        return Estimate(np.stack([self._entropy(each) for each in counts]), rows)

    def _entropy(self, state_counts: Ints) -> Floats:
        n, powers = len(self.sample), self.options.orders.alphas - 1
        # States that are equally common are taken together, in an order that their names cannot
        # change. A surrogate with the same counts then ties with the observed value exactly.
        multiplicity = np.bincount(state_counts)
        counts = np.flatnonzero(multiplicity[1:]) + 1
        weights, logs = multiplicity[counts] * counts / n, np.log(counts / counts[-1])
        excess = (weights * np.expm1(powers[..., None] * logs)).sum(axis=-1)
        renyi = np.log1p(excess) / np.where(powers == 0, 1.0, powers)
        return np.log(n / counts[-1]) - np.where(powers == 0, (weights * logs).sum(), renyi)

    @staticmethod
    def cost(d: int, k: int) -> float:
        return 30 * d

    @staticmethod
    def too_sparse(cloud: Floats) -> bool:
        """Whether the occupied states have too few rows on average."""
        return bool(_ROWS_A_STATE * np.count_nonzero(np.bincount(states(cloud))) > cloud.shape[1])
