"""The bins of the binned estimator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from xrte.core import checks
from xrte.core.types import Floats

_RULES = "quantiles", "bins", "edges"
_ROLES = "source", "target", "condition"


@dataclass(frozen=True, kw_only=True)
class Binned:
    """The binned estimator, with a choice of bins.

    Each series is cut on its own. Bins are closed on the right, and the outer two are unbounded.
    Give at most one of `quantiles`, `bins` and `edges`.

    Parameters
    ----------
    quantiles
        Cut at these fractions of the series (NumPy's ``"median_unbiased"`` method).
        The default is ``(0.05, 0.95)``.
    bins
        Cut the range of the series into this many bins of equal width.
    edges
        Cut at these values, in the data's own units.
    source, target, condition
        Other bins for that series alone, each as a `Binned`. `condition` also takes a list, with
        one for each condition. In the entropy functions x is the target and y the source.

    Examples
    --------
    >>> import xrte
    >>> xrte.Binned(quantiles=[0.1, 0.5, 0.9])
    Binned(quantiles=(0.1, 0.5, 0.9))
    >>> xrte.Binned(bins=3, target=xrte.Binned(edges=[0, 10]))  # dry, wet and very wet days
    Binned(bins=3, target=Binned(edges=(0.0, 10.0)))
    """

    quantiles: Sequence[float] | None = None
    bins: int | None = None
    edges: Sequence[float] | None = None
    source: Binned | None = None
    target: Binned | None = None
    condition: Binned | Sequence[Binned] | None = None

    def __post_init__(self) -> None:
        given = _given(self, _RULES)
        if len(given) > 1:
            raise ValueError(f"Binned got {' and '.join(given)}. Give only one of them.")
        name, value = given.popitem() if given else ("quantiles", (0.05, 0.95))
        checked = checks.whole(name, value, 2, 10**6) if name == "bins" else _cuts(name, value)
        object.__setattr__(self, name, checked)

        for role, own in _given(self, _ROLES).items():
            is_list = role == "condition" and isinstance(own, list | tuple)
            for each in own if is_list else [own]:
                if not isinstance(each, Binned) or _given(each, _ROLES):
                    raise ValueError(
                        f"Binned got {role}={own!r}. Give that series' bins as a plain Binned, "
                        f"such as {role}=xrte.Binned(edges=[0, 1])."
                    )
            object.__setattr__(self, role, tuple(own) if is_list else own)

    def __repr__(self) -> str:
        given = _given(self, _RULES + _ROLES)
        return f"Binned({', '.join(f'{name}={value}' for name, value in given.items())})"


def bins_of_series(bins: Binned, conditions: int, has_source: bool) -> list[Binned]:
    """The bins of the target, of each condition and of the source, in that order."""
    for role, present in ("source", has_source), ("condition", conditions):
        if getattr(bins, role) is not None and not present:
            raise ValueError(f"Binned has bins for a {role}, but there is none. Leave them out.")
    shared = replace(bins, source=None, target=None, condition=None)
    own = shared if bins.condition is None else bins.condition
    middle = [own] * conditions if isinstance(own, Binned) else list(own)
    if len(middle) != conditions:
        raise ValueError(
            f"Binned has bins for {len(middle)} condition(s), but there are {conditions}. "
            "Give one Binned, or one for each condition."
        )
    return [bins.target or shared, *middle, *[bins.source or shared] * has_source]


def cuts_of(bins: Binned, values: Floats) -> Floats:
    """Where `bins` cuts a series with these finite values."""
    if bins.quantiles is not None:
        return np.quantile(values, bins.quantiles, method="median_unbiased")
    if bins.bins is not None:
        return np.linspace(values.min(), values.max(), bins.bins + 1)[1:-1]
    return np.asarray(bins.edges)


def _given(bins: Binned, names: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(bins, name) for name in names if getattr(bins, name) is not None}


def _cuts(name: str, value: Any) -> tuple[float, ...]:
    cuts = tuple(checks.labels(name, value, checks.real, float("-inf")).reshape(-1).tolist())
    if any(a > b for a, b in pairwise(cuts)):
        raise ValueError(f"{name}={cuts} is out of order. List the cuts from low to high.")
    if name == "quantiles" and not 0 < cuts[0] <= cuts[-1] < 1:
        raise ValueError(f"quantiles={cuts} must lie between 0 and 1. Write 5% as 0.05.")
    return cuts
