"""The Rényi entropy of symbols, from the frequencies of the states that occur."""

from typing import TYPE_CHECKING

import numpy as np

from xrte.core.sample.embedding import Layout
from xrte.core.types import Floats, Ints

if TYPE_CHECKING:
    from xrte.core.spec.options import Options


def bin_values(values: Floats, options: "Options") -> Floats:
    """The number of each value's bin. Bins are closed on the right."""
    bins = options.bins
    assert bins is not None
    if bins.quantiles is not None:
        cuts = np.quantile(values, bins.quantiles, method="median_unbiased")
    elif bins.bins is not None:
        cuts = np.linspace(values.min(), values.max(), bins.bins + 1)[1:-1]
    else:
        cuts = np.asarray(bins.edges)
    return np.searchsorted(cuts, values).astype(np.float64)


def number_symbols(values: Floats, options: "Options") -> Floats:
    """Symbols of any value, renumbered from 0."""
    return np.unique(values, return_inverse=True)[1].astype(np.float64)


def states(cloud: Floats) -> Ints:
    """A number for each row of a (column, row) cloud of symbols, equal only for equal rows."""
    n = cloud.shape[1]
    state = np.zeros(n, np.int64)
    for column in cloud.astype(np.int64):
        state = state * (column.max() + 1) + column
        if state.max() > 4 * n:  # Renumber, so that only occupied states take memory.
            state = np.unique(state, return_inverse=True)[1]
    return state


def entropy(clouds: Floats, times: Floats, layout: Layout, options: "Options") -> Floats:
    """``log(Σ p^α) / (1 - α)`` for each cloud, in nats, with no loss of digits near α = 1."""
    powers = options.orders.alphas[..., None] - 1
    shannon = powers[..., 0] == 0
    divisor = np.where(shannon, 1.0, powers[..., 0])
    table = np.empty((len(clouds), *shannon.shape))
    for result, cloud in zip(table, clouds, strict=True):
        # States that are equally common are taken together, in an order that their names cannot
        # change. A surrogate with the same counts then ties with the observed value exactly.
        multiplicity = np.bincount(np.bincount(states(cloud)))
        counts = np.flatnonzero(multiplicity[1:]) + 1
        weights = multiplicity[counts] * counts / len(times)
        logs = np.log(counts / counts[-1])
        renyi = np.log1p((weights * np.expm1(powers * logs)).sum(axis=-1)) / divisor
        result[:] = np.log(len(times) / counts[-1])
        result -= np.where(shannon, (weights * logs).sum(), renyi)
    return table


def too_sparse(cloud: Floats) -> bool:
    """Whether the occupied states average fewer than five rows."""
    return bool(5 * np.count_nonzero(np.bincount(states(cloud))) > cloud.shape[1])
