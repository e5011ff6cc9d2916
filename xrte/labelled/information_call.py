"""From the arguments of an entropy or a mutual information to its cells and its plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from xrte.core.estimators import ESTIMATORS
from xrte.core.plans.information_plan import InformationPlan
from xrte.core.spec.options import parse_options
from xrte.labelled.cells import Cells
from xrte.labelled.result import estimate, name_of
from xrte.labelled.series import condition_roles


def estimate_information(
    name: str,
    series: Mapping[str, Any],
    conditions: Sequence[Any],
    terms: Sequence[tuple[int, str]],
    given: Mapping[str, Any],
) -> xr.Dataset:
    """A signed sum of entropies. A term names its series by letter, and has all the conditions."""
    others = condition_roles(conditions)
    cells = Cells.of({**series, **others}, given)
    options = parse_options(given, len(cells.timeline), cells.members)
    if not options.method.entropies:
        able = [estimator for estimator, method in ESTIMATORS.items() if method.entropies]
        raise ValueError(f'estimator="{options.estimator}" gives no entropies. Choose from {able}.')
    for role, values in cells.series.items():
        if missing := [dim for dim in cells.pool if dim not in values.dims]:
            raise ValueError(
                f"The {role} lacks the pooled dimension {missing[0]!r}, so its values would "
                "repeat. Leave pool out, or select one member."
            )

    roles = list(cells.series)
    joint = [(sign, tuple(map(roles.index, [*letters, *others]))) for sign, letters in terms]
    plan = InformationPlan(
        replace(options, standardize=None),
        cells.timeline,
        cells.features,
        cells.members,
        name,
        tuple(term for term in joint if term[1]),
    )
    plan.check()
    attrs: dict[str, Any] = {role: name_of(role, cells) for role in series}
    return estimate(plan, cells, given, attrs | {"condition": [name_of(r, cells) for r in others]})
