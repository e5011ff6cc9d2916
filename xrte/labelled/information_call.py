"""From the arguments of an entropy or a mutual information to its cells and its plan."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from xrte.core.plans.information_plan import InformationPlan
from xrte.core.spec.options import Extent, parse_options
from xrte.core.spec.traits import TRAITS
from xrte.core.spec.variables import MUTUAL_INFORMATION, Variable
from xrte.inputs.series import Series, condition_roles
from xrte.labelled.cells import Cells
from xrte.labelled.keywords import EntropyKeywords
from xrte.labelled.result import estimate, name_of


def estimate_information(
    variable: Variable,
    given: EntropyKeywords,
    x: Series,
    conditions: Sequence[Series] = (),
    y: Series | None = None,
) -> xr.Dataset:
    """The entropy of x given the conditions or, with y, the information that they share."""
    others = condition_roles(conditions)
    last = {"y": y} if variable is MUTUAL_INFORMATION else {}
    cells = Cells.of({"x": x, **others, **last}, given)
    options = parse_options(given, Extent(cells.overlap, cells.members, len(others), bool(last)))
    if not options.traits.entropies:
        able = [estimator for estimator, traits in TRAITS.items() if traits.entropies]
        raise ValueError(f'estimator="{options.estimator}" gives no entropies. Choose from {able}.')
    for role, values in cells.series.items():
        if missing := [dim for dim in cells.pool if dim not in values.dims]:
            raise ValueError(
                f"The {role} lacks the pooled dimension {missing[0]!r}, so its values would "
                "repeat. Leave pool out, or select one member."
            )

    plan = InformationPlan(options, cells.timeline, cells.features, cells.members, variable)
    attrs: dict[str, Any] = {role: name_of(role, cells) for role in ("x", *last)}
    return estimate(plan, cells, given, attrs | {"condition": [name_of(r, cells) for r in others]})
