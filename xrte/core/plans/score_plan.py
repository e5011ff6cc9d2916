"""The link test and the tail scores of one cell, alone or beside an estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xrte.core.plans.history import LONGEST
from xrte.core.plans.link_plan import Link, LinkPlan
from xrte.core.plans.plan import Job, Label, Results
from xrte.core.sample.screening import is_random_walk
from xrte.core.scores.cells import Cell, cell_scores
from xrte.core.scores.rows import LAGS
from xrte.core.spec import variables as v
from xrte.core.spec.status import OK, Status
from xrte.core.spec.variables import Values, Variable
from xrte.core.types import Floats

_SCORES = "scores"


@dataclass(frozen=True)
class ScoredLink(Link):
    cell: Cell
    """The test starts from the series themselves, so no option of the estimator can move it."""


@dataclass(frozen=True)
class ScoredPlan(LinkPlan):
    """What a plan needs in order to give the scores."""

    @cached_property
    def _is_scored(self) -> bool:
        return self.options.tests_link and not self.own_past

    @property
    def _score_jobs(self) -> list[Job]:
        seconds = 1e-4 + 1.5e-6 * self.length * self.members * self.features[0]
        return [Job(_SCORES, ScoredPlan._scores, (), seconds, takes_block=True)] * self._is_scored

    def _prepare(self, *inputs: np.ndarray) -> Link:
        link = super()._prepare(*inputs)
        if not self._is_scored:
            return link
        where, arrays, timeline = self._in_window(*inputs[1:])
        lags = LONGEST if self.options.target_history == "auto" else LAGS
        cell = Cell(arrays, where, timeline, self._embedding(int(inputs[0])), lags)
        return ScoredLink(**vars(link), cell=cell)

    def _scores(self, links: Sequence[ScoredLink]) -> Floats:
        return cell_scores([link.cell for link in links])

    def _score_values(self, results: Results) -> tuple[Values, Status]:
        """The scores with the count of their rows, and what they say of an estimate."""
        if not self._is_scored:
            return {}, OK
        *scores, rows, is_short = results.only(_SCORES).tolist()
        flags = Status.SHORT_HISTORY if is_short and self.options.target_history != "auto" else OK
        return dict(zip(v.SCORES, scores, strict=True)) | {v.N_SAMPLES: rows}, flags


@dataclass(frozen=True)
class LinkTestPlan(ScoredPlan):
    @property
    def variables(self) -> Sequence[Variable]:
        return v.SCORES

    @property
    def labels(self) -> dict[Variable, Label]:
        return {}

    @cached_property
    def jobs(self) -> list[Job]:
        return self._score_jobs

    def _finish(self, cell: Link, results: Results) -> Values:
        sample = cell.sample
        features = (feature for series in sample.read for feature in series)
        walks = any(is_random_walk(feature, sample.timeline) for feature in features)
        about = self._about(sample, np.zeros((1, 2)), Status.RANDOM_WALK if walks else OK)
        return about | self._score_values(results)[0]
