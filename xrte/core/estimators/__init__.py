"""The table of estimators. A new one is a function that measures clouds, and an entry here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from xrte.core.estimators import gaussian, knn, ksg, symbols
from xrte.core.sample.embedding import Block, Layout
from xrte.core.types import Floats

if TYPE_CHECKING:
    from xrte.core.spec.options import Options


class Term(NamedTuple):
    """One summand of a transfer entropy: the measure of the blocks from `first` to `last`."""

    sign: int
    first: Block
    last: Block


FOUR_TERMS = (
    Term(+1, Block.FUTURE, Block.CONDITIONS),
    Term(-1, Block.PAST, Block.CONDITIONS),
    Term(-1, Block.FUTURE, Block.SOURCE),
    Term(+1, Block.PAST, Block.SOURCE),
)


@dataclass(frozen=True)
class Estimator:
    measure: Callable[[Floats, Floats, Layout, "Options"], Floats]
    """From clouds (cloud, d, n) and their times to nats, shaped (cloud, *orders.ks.shape)."""
    cost: Callable[[int, int], float]
    """Rough nanoseconds a point, from d and the largest k. It only sizes tasks."""
    options: frozenset[str] = frozenset()
    """Which of k, metric, standardize, theiler and ties apply."""
    terms: tuple[Term, ...] = FOUR_TERMS
    encode: Callable[[Floats, "Options"], Floats] = lambda values, options: values
    """The last step in cleaning a series."""
    too_sparse: Callable[[Floats], bool] = lambda cloud: cloud.shape[1] < 3 ** len(cloud)
    """Whether a (column, row) cloud has too few rows for the estimate to mean much."""
    entropies: bool = False
    """The terms are entropies, which are reported, and REA is defined."""
    reliability: bool = False
    """The three reliability conditions can fail, and are reported."""
    symbolic: bool = False
    """It sees symbols rather than positions."""
    measurements: bool = True
    """Its input is measured values, among which a missing-value code can be recognised."""
    shannon_only: bool = False


def _search_cost(d: int, k: int) -> float:
    return 60 * 1.7 ** min(d, 10) * (1 + k / 50)


_NEIGHBOUR_OPTIONS = frozenset({"k", "standardize", "theiler", "ties"})

ESTIMATORS = {
    "knn": Estimator(
        knn.entropy,
        _search_cost,
        _NEIGHBOUR_OPTIONS | {"metric"},
        entropies=True,
        reliability=True,
    ),
    "binned": Estimator(
        symbols.entropy,
        lambda d, k: 30 * d,
        encode=symbols.bin_values,
        too_sparse=symbols.too_sparse,
        entropies=True,
        symbolic=True,
    ),
    "discrete": Estimator(
        symbols.entropy,
        lambda d, k: 30 * d,
        encode=symbols.number_symbols,
        too_sparse=symbols.too_sparse,
        entropies=True,
        symbolic=True,
        measurements=False,
    ),
    "ksg": Estimator(
        ksg.information,
        lambda d, k: 4 * _search_cost(d, k),
        _NEIGHBOUR_OPTIONS,
        terms=(Term(+1, Block.FUTURE, Block.SOURCE),),
        shannon_only=True,
    ),
    "gaussian": Estimator(
        gaussian.log_volume,
        lambda d, k: 3 * d * d,
        too_sparse=lambda cloud: cloud.shape[1] < 10 * len(cloud),
    ),
}
