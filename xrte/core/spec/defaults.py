"""Values that appear in public signatures. Importing this module loads no compiler."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from types import MappingProxyType
from typing import Any

from xrte.core import checks


class Default(str):
    """A default that equals its text, yet can be told from the same text passed by the caller.

    An estimator must refuse ``metric="mahalanobis"`` if it has no metric, but not the default.
    """

    __slots__ = ()


AUTO = Default("auto")
MAHALANOBIS = Default("mahalanobis")
DITHER = Default("dither")
ALPHA = (0.5, 0.8, 1, 1.5, 2, 3)
TERMS = ("I1", "I2", "I3", "I4", "I12", "I34")

PAPER: Mapping[str, Any] = MappingProxyType(
    {
        "metric": "euclidean",
        "standardize": False,
        "theiler": 0,
        "ties": "keep",
        "null": "shuffle",
        "surrogates": 1,
    }
)
"""The settings of Tabachová et al. (arXiv:2601.01497), for use as ``**xrte.PAPER``."""


@dataclass(frozen=True, kw_only=True)
class Binned:
    """The binned estimator, with a choice of bins. Give at most one argument.

    Each series is cut on its own. Bins are closed on the right, and the outer two are unbounded.

    Parameters
    ----------
    quantiles
        Cut at these fractions of the series (NumPy's ``"median_unbiased"`` method).
        The default is ``(0.05, 0.95)``.
    bins
        Cut the range of the series into this many bins of equal width.
    edges
        Cut at these values, in the data's own units.

    Examples
    --------
    >>> import xrte
    >>> xrte.Binned(quantiles=[0.1, 0.5, 0.9])
    Binned(quantiles=(0.1, 0.5, 0.9))
    """

    quantiles: Sequence[float] | None = None
    bins: int | None = None
    edges: Sequence[float] | None = None

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        if len(given) > 1:
            raise ValueError(f"Binned got {' and '.join(given)}. Give only one of them.")
        name, value = given.popitem() if given else ("quantiles", (0.05, 0.95))
        checked = checks.whole(name, value, 2, 10**6) if name == "bins" else _cuts(name, value)
        object.__setattr__(self, name, checked)

    def __repr__(self) -> str:
        name, value = next(entry for entry in vars(self).items() if entry[1] is not None)
        return f"Binned({name}={value})"


def _cuts(name: str, value: Any) -> tuple[float, ...]:
    cuts = tuple(checks.labels(name, value, checks.real, float("-inf")).reshape(-1).tolist())
    if any(a > b for a, b in pairwise(cuts)):
        raise ValueError(f"{name}={cuts} is out of order. List the cuts from low to high.")
    if name == "quantiles" and not 0 < cuts[0] <= cuts[-1] < 1:
        raise ValueError(f"quantiles={cuts} must lie between 0 and 1. Write 5% as 0.05.")
    return cuts
