"""The variables and coordinates of results, each declared once.

Plans, the attributes of results, the summary and the plots all read these declarations.
"""

from dataclasses import dataclass
from enum import IntFlag
from typing import Any, Literal

import numpy as np

from xrte.core.spec.status import Status, Violation


@dataclass(frozen=True)
class Variable:
    name: str
    long_name: str
    unit: Literal["information", "ratio"] | None = None
    """Plans give information in nats, and it is stored in the unit of ``base``."""
    dtype: type = np.float64
    dims: tuple[str, ...] = ()
    """Its own dimensions, which come after those of the cells and before those of the orders."""
    by_order: bool = True
    """It has a value for each α and k."""
    label: str | None = None
    """What an axis calls it, if that is not `long_name`."""
    flags: type[IntFlag] | None = None
    tested: bool = False
    """``p_value`` is a test of it."""


Values = dict[Variable, Any]
"""What a plan has found for one cell."""

RTE = Variable("rte", "Rényi transfer entropy", "information", label="RTE", tested=True)
ERTE = Variable(
    "erte", "effective Rényi transfer entropy", "information", label="ERTE", tested=True
)
P_VALUE = Variable("p_value", "p-value against the surrogates", "ratio", label="p", tested=True)
Z_SCORE = Variable("z_score", "z-score against the surrogates", "ratio", label="z", tested=True)
REA = Variable("rea", "relative explanation added", "ratio", label="REA", tested=True)
ENTROPY = Variable("entropy", "Rényi entropy", "information")
TERM_ENTROPY = Variable("entropy", "Rényi entropy", "information", dims=("term",))
CONDITIONAL_ENTROPY = Variable("conditional_entropy", "conditional Rényi entropy", "information")
MUTUAL_INFORMATION = Variable("mutual_information", "Rényi mutual information", "information")
RELIABLE = Variable("reliable", "all three reliability conditions hold", dtype=np.bool_)
VIOLATIONS = Variable(
    "violations", "reliability conditions that fail", dtype=np.int8, flags=Violation
)
N_SURROGATES = Variable("n_surrogates", "surrogates used", dtype=np.int32)
N_SAMPLES = Variable("n_samples", "complete rows used", dtype=np.int32, by_order=False)
STATUS = Variable(
    "status", "why the cell is NaN or suspect", dtype=np.int32, by_order=False, flags=Status
)

ALPHA = Variable("alpha", "Rényi order")
K = Variable("k", "neighbour order")
LAG = Variable("lag", "lag in steps")
TERM = Variable("term", "entropy term")

VARIABLES = {each.name: each for each in list(globals().values()) if isinstance(each, Variable)}
"""Every declaration above, by name."""

MEASURES = tuple(
    each.name for each in (ERTE, RTE, MUTUAL_INFORMATION, CONDITIONAL_ENTROPY, ENTROPY)
)
"""What a result is about: the first of these that it has."""
