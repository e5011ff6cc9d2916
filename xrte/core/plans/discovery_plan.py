"""The search for one target's parents among all nodes and lags."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import TypeVar

import numpy as np

from xrte.core.inference.intervals import REPLICATES
from xrte.core.plans.candidate_plan import CandidatePlan
from xrte.core.plans.parents import Candidate, Parents, Search
from xrte.core.plans.plan import MAX_DIMENSION, Job, Label, Plan, Results, checkpoint
from xrte.core.plans.transfer_plan import TransferPlan
from xrte.core.sample.embedding import Embedding
from xrte.core.spec import variables as v
from xrte.core.spec.options import TransferOptions
from xrte.core.spec.status import BadCell, Status
from xrte.core.spec.variables import Values, Variable
from xrte.core.types import Bools

T = TypeVar("T")


@dataclass(frozen=True)
class Target:
    """One prepared cell. Each series is (feature, member, time)."""

    node: int
    options: TransferOptions
    """With the cell's own α alone."""
    start: int
    where: Bools
    conditions: Sequence[np.ndarray]
    nodes: Sequence[np.ndarray]


@dataclass(frozen=True)
class DiscoveryPlan(Plan):
    """A cell's inputs are the positions of its target and its α, its window's start, `where`,
    the target, the conditions, and all the nodes as one series.

    Each step depends on the one before, so a cell has no jobs to share out.
    """

    options: TransferOptions
    window: int | None
    allowed: Bools
    """(source, target, lag)"""
    level: float

    @property
    def variables(self) -> Sequence[Variable]:
        interval = v.ERTE_LOW, v.ERTE_HIGH, v.MAY_BE_BIASED, v.ERTE_REPLICATES
        wanted = [v.LINK, v.ERTE, v.P_VALUE, *(interval if self.options.confidence else ())]
        return [replace(each, by_order=False) for each in wanted]

    @property
    def jobs(self) -> Sequence[Job]:
        return []

    @cached_property
    def outputs(self) -> dict[Variable, dict[str, int]]:
        nodes, _, lags = self.allowed.shape
        return {
            each: {"source": nodes, "lag": lags} | dict.fromkeys(each.dims, REPLICATES)
            for each in (*self.variables, v.N_SAMPLES, v.STATUS)
        }

    @property
    def labels(self) -> dict[Variable, Label]:
        return super().labels | {v.LAG: (("lag",), np.arange(1, 1 + self.allowed.shape[2]))}

    @cached_property
    def seconds(self) -> float:
        return self._measuring_seconds(3, 150 * self.allowed[:, 0].size)

    @property
    def length(self) -> int:
        return self._plain.length

    def check(self) -> None:
        self._plain.check()

    @cached_property
    def _plain(self) -> TransferPlan:
        """The plan of a transfer from one node, at the longest lag."""
        features = (*self.features[:-1], self.features[0])
        return TransferPlan(self.options, self.timeline, features, self.members, self.window)

    def _prepare(self, *inputs: np.ndarray) -> Target:
        node, order, start, where, _, *conditions, nodes = inputs
        options = replace(self.options, orders=self.options.orders.alone(int(order)))
        each = np.split(nodes, len(self.allowed))
        return Target(int(node), options, int(start), where, conditions, each)

    def _finish(self, cell: Target, results: Results) -> Values:
        allowed = self.allowed[:, cell.node]
        # Without the target's own past, any link would seem to run both ways.
        searched = allowed | (np.arange(len(allowed)) == cell.node)[:, None]
        candidates = [Candidate(node, lag + 1) for node, lag in np.argwhere(searched).tolist()]
        threshold = self.level / len(candidates)

        def judge(ask: Callable[..., T], if_bad: Callable[[BadCell], T]) -> Callable[..., T]:
            @cache
            def judged(candidate: Candidate, parents: Parents) -> T:
                checkpoint()
                try:
                    return ask(*self._plan_for(cell, candidate, parents))
                except BadCell as bad:
                    return if_bad(bad)

            return judged

        test: Callable[..., Values] = judge(
            partial(CandidatePlan.test, threshold=threshold),
            lambda bad: {v.STATUS: int(bad.status), v.N_SAMPLES: bad.n_samples, v.LINK: False},
        )
        parents = Search(
            candidates,
            passes=lambda *pair: bool(test(*pair)[v.LINK]),
            promise=judge(CandidatePlan.promise, lambda _: -math.inf),
            is_plain=judge(CandidatePlan.is_plain, lambda _: False),
        ).parents()
        record = {
            each: np.full(tuple(sizes.values()), np.nan if each.dtype is np.float64 else 0.0)
            for each, sizes in self.outputs.items()
        }
        for candidate in candidates:
            if allowed[place := (candidate.node, candidate.lag - 1)]:
                found = test(candidate, parents - {candidate}) | {v.LINK: candidate in parents}
                by_name = {each.name: value for each, value in found.items()}
                for each, values in record.items():
                    value = np.asarray(by_name.get(each.name, values[place]))
                    values[place] = value[..., 0, 0] if value.ndim > 1 else value
        return record

    def _plan_for(
        self, cell: Target, candidate: Candidate, parents: Parents
    ) -> tuple[CandidatePlan, list[np.ndarray]]:
        """The plan that tests `candidate` given `parents`, and its inputs."""

        def lags_of(node: int) -> tuple[int, ...]:
            return tuple(sorted(each.lag for each in parents if each.node == node))

        others = sorted({each.node for each in parents} - {cell.node})
        given = self._plain._embedding().offsets[1:-1]
        offsets = ((0, *lags_of(cell.node)), *map(lags_of, others), *given, (candidate.lag,))
        nodes = [cell.nodes[node] for node in (cell.node, *others)]
        arrays = [*nodes, *cell.conditions, cell.nodes[candidate.node]]
        embedding = Embedding(tuple(map(len, arrays)), offsets, has_source=True)
        if embedding.width > MAX_DIMENSION:
            raise BadCell(Status.TOO_FEW_ROWS | Status.HIGH_DIMENSION)
        plan = CandidatePlan(
            cell.options,
            self.timeline,
            embedding.features,
            self.members,
            self.window,
            own_past=candidate.node == cell.node,
            embedding=embedding,
        )
        return plan, [np.array(candidate.lag), np.array(cell.start), cell.where, *arrays]
