"""The response of one cell's target to its source, beside the link test."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xrte.core.plans.link_plan import Link
from xrte.core.plans.plan import Job, Label, Results
from xrte.core.plans.score_plan import LinkTestPlan, ScoredLink
from xrte.core.scores.response import QUANTILES, count_bins, response_of
from xrte.core.spec import variables as v
from xrte.core.spec.variables import Values, Variable
from xrte.core.types import Floats

_RESPONSE = "response"
_VARIABLES = v.RESPONSE, v.RESPONSE_LOW, v.RESPONSE_HIGH


@dataclass(frozen=True)
class ResponsePlan(LinkTestPlan):
    @property
    def variables(self) -> Sequence[Variable]:
        return [*_VARIABLES, v.SOURCE_VALUE, *super().variables]

    @property
    def sizes(self) -> dict[str, int]:
        return {"bin": count_bins(self.length * self.members), "quantile": len(QUANTILES)}

    @property
    def labels(self) -> dict[Variable, Label]:
        return {v.QUANTILE: (("quantile",), QUANTILES)}

    @cached_property
    def jobs(self) -> list[Job]:
        (scores,) = self._score_jobs
        return [scores, Job(_RESPONSE, ResponsePlan._response, (), scores.seconds)]

    def check(self) -> None:
        super().check()
        if self.features[0] > 1 or self.features[-1] > 1:
            raise ValueError(
                "A response is that of one series to one other, but the source or the target has "
                "several features. Select one of each."
            )

    def _response(self, link: ScoredLink) -> Floats:
        return response_of(link.cell, self.sizes["bin"])

    def _finish(self, cell: Link, results: Results) -> Values:
        values, found = super()._finish(cell, results), results.only(_RESPONSE)
        ends = dict(zip(_VARIABLES, np.split(found[:, 1:], 3, axis=1), strict=True))
        return values | ends | {v.SOURCE_VALUE: found[:, 0]}
