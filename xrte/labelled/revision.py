"""The revision of the numerics, and what the same call recorded under earlier revisions."""

import math
from collections.abc import Mapping
from typing import Any

from xrte.core.spec.orders import auto_theiler

REVISION = 2
"""Raise it whenever some call would give other numbers. A result that names none has 1."""

IMPLIED: dict[str, Any] = {"confidence": None, "keep_surrogates": None}
"""Options that older stores lack, and the attribute that stands for how those were computed.

None is an option that was off, and so has no attribute.
"""


def revision_of(attrs: Mapping[str, Any]) -> int:
    return int(attrs.get("xrte_revision", 1))


def changed_defaults(revision: int, length: int) -> dict[str, tuple[Any, Any]]:
    """What a call on `length` steps records for an option left out: under `revision`, and today.

    ``k="auto"`` needs no entry, since its attribute holds the word and not the number.
    """
    if revision > 1:
        return {}
    return {
        "metric": ("mahalanobis", "straightened"),
        "theiler": (min(round(math.sqrt(length)), length // 10), auto_theiler(length)),
    }
