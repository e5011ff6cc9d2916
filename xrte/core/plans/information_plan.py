"""Sums and differences of the entropies of simultaneous values, for one cell."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from xrte.core.plans.plan import Job, Output, Plan
from xrte.core.sample.cleaning import Streams, clean, read_series
from xrte.core.sample.embedding import Layout, cloud_of, complete_rows, lay_out
from xrte.core.spec.status import BadCell, Status
from xrte.core.types import Floats


class _Cell(NamedTuple):
    cloud: Floats
    times: Floats
    status: Status


@dataclass(frozen=True)
class InformationPlan(Plan):
    """A cell's inputs are `where` and the series."""

    name: str
    terms: tuple[tuple[int, tuple[int, ...]], ...]
    """The sign of each entropy, and the series that it is the joint entropy of."""

    @cached_property
    def outputs(self) -> dict[str, Output]:
        counts = dict.fromkeys(["n_samples", "status"], Output({}, np.int32))
        return {self.name: Output(self.options.orders.sizes), **counts}

    @cached_property
    def jobs(self) -> list[Job]:
        owners = np.repeat(np.arange(len(self.features)), self.features)
        columns = [np.flatnonzero(np.isin(owners, series)) for _, series in self.terms]
        return [
            Job(InformationPlan._entropy, (c,), self._measuring_seconds(len(c))) for c in columns
        ]

    def check(self) -> None:
        """Refuse options that even a series with no NaN could not satisfy."""
        self._check_dimension(sum(self.features))
        self._check_size(self.timeline.times(self.members), sum(self.features), "k or theiler")

    def _prepare(self, *inputs: np.ndarray) -> _Cell:
        where, *arrays = inputs
        read, status = read_series(arrays)
        keep = np.broadcast_to(where[0], (self.members, self.length)).ravel()
        raw = lay_out(read, self.members)
        indices = complete_rows(raw, [[0]] * len(raw), self.timeline, keep)
        times = self.timeline.times(self.members)[indices[0][0]]
        try:
            streams = Streams.of(read, self.options.seed)
            cleaned, flags = clean(read, self.timeline, self.options, streams)
            cloud = cloud_of(lay_out(cleaned, self.members), indices)
            status |= flags | self._screen_rows(cloud_of(raw, indices), cloud, times)
        except BadCell as bad:
            raise BadCell(status | bad.status, len(times)) from None
        return _Cell(cloud, times, status)

    def _entropy(self, cell: _Cell, columns: np.ndarray) -> Floats:
        cloud, layout = cell.cloud[None, columns], Layout((0, len(columns)))
        return self.options.method.measure(cloud, cell.times, layout, self.options)[0]

    def _finish(self, cell: _Cell, results: Iterator[Floats]) -> dict[str, Any]:
        signed = [sign * table for (sign, _), table in zip(self.terms, results, strict=True)]
        total = np.sum(signed, axis=0) / self.options.nats
        return {
            self.name: self.options.orders.as_asked(total),
            "n_samples": len(cell.times),
            "status": int(cell.status | self._undefined(total)),
        }
