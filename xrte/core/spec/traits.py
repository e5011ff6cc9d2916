"""What each estimator accepts and gives. Its mathematics is in `xrte.core.estimators`."""

from dataclasses import dataclass

from xrte.core.spec.defaults import EstimatorName


@dataclass(frozen=True)
class Traits:
    options: frozenset[str] = frozenset()
    """Which of `OWN_OPTIONS` apply."""
    entropies: bool = False
    """Its terms are Rényi entropies, which are reported, and REA is defined."""
    reliability: bool = False
    """The three reliability conditions can fail, and are reported."""
    symbolic: bool = False
    """It sees symbols rather than positions."""
    measurements: bool = True
    """Its input is measured values, among which a missing-value code can be recognised."""
    shannon_only: bool = False


OWN_OPTIONS = frozenset({"k", "metric", "standardize", "theiler", "ties"})
"""The options that only some estimators have."""

TRAITS: dict[EstimatorName, Traits] = {
    "knn": Traits(OWN_OPTIONS, entropies=True, reliability=True),
    "binned": Traits(entropies=True, symbolic=True),
    "discrete": Traits(entropies=True, symbolic=True, measurements=False),
    "ksg": Traits(OWN_OPTIONS - {"metric"}, shannon_only=True),
    "gaussian": Traits(),
}
