"""The transfer entropy of one cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from typing import Any

import numpy as np

from xrte.core.estimators import Term
from xrte.core.inference.significance import reliability, significance
from xrte.core.plans.plan import Job, Output, Plan
from xrte.core.resample.nulls import MIN_BLOCKS, Draw, count_shifts, null_of
from xrte.core.sample import screening
from xrte.core.sample.cleaning import Streams, clean, read_series
from xrte.core.sample.embedding import (
    Block,
    Layout,
    Rows,
    cloud_of,
    complete_rows,
    lay_out,
    offsets,
)
from xrte.core.sample.timeline import Timeline
from xrte.core.spec.defaults import TERMS
from xrte.core.spec.options import TransferOptions
from xrte.core.spec.status import OK, BadCell, Status
from xrte.core.types import Floats

# The random streams of a cell. Stream 0 dithers.
_NULL, _SURROGATES, _BIAS = 1, 2, 3


@dataclass(frozen=True)
class _Cell:
    rows: Rows
    status: Status
    streams: Streams
    draw: Draw | None


@dataclass(frozen=True)
class TransferPlan(Plan):
    """A cell's inputs are its lag, its window's start, `where`, target, conditions and source."""

    options: TransferOptions
    window: int | None = None
    own_past: bool = False
    """The source is meant to be the target, further back in time."""

    @property
    def length(self) -> int:
        return self.window or len(self.timeline)

    @property
    def stops_early(self) -> bool:
        return self.options.stop_after is not None

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.features, self.options)

    @cached_property
    def outputs(self) -> dict[str, Output]:
        method, sizes = self.options.method, self.options.orders.sizes
        outputs = {"rte": Output(sizes)}
        if self.options.surrogates:
            outputs |= dict.fromkeys(["erte", "p_value", "z_score"], Output(sizes))
        if self._reports_rea:
            outputs["rea"] = Output(sizes)
        if method.entropies:
            outputs["entropy"] = Output({"term": len(TERMS), **sizes})
        if method.reliability:
            outputs |= {"reliable": Output(sizes, np.bool_), "violations": Output(sizes, np.int8)}
        if self.stops_early:
            outputs["n_surrogates"] = Output(sizes, np.int32)
        return outputs | {"n_samples": Output({}, np.int32), "status": Output({}, np.int32)}

    @cached_property
    def jobs(self) -> list[Job]:
        def seconds(term: Term, clouds: int = 1) -> float:
            columns = self.layout.columns(term.first, term.last)
            return self._measuring_seconds(columns.stop - columns.start, clouds)

        terms, total = self.options.method.terms, self.options.surrogates
        jobs = [Job(TransferPlan._observed, (term,), seconds(term)) for term in terms]
        if self._reports_rea:
            jobs.append(Job(TransferPlan._shuffled_information, (), 1.5 * seconds(terms[0])))
        # Short series take several surrogates at a time, to spread Python's overhead.
        rows = self.length * self.members
        batch = min(25, max(1, 2**15 // rows))
        for start in range(0, total, batch):
            which = range(start, min(start + batch, total))
            cost = sum(seconds(term, len(which)) for term in self._changed_terms)
            cost += 1e-9 * null_of(self.options).cost * rows * len(which)
            jobs.append(Job(TransferPlan._surrogates, (which,), cost))
        return jobs

    def check(self) -> None:
        """Refuse options that even a series with no NaN could not satisfy."""
        options = self.options
        timeline = Timeline.counting(self.window) if self.window else self.timeline
        d = self.layout.edges[-1]
        self._check_dimension(d)
        # One lag that fits is enough on an axis with gaps, where the others get a status.
        lags = options.lag.ravel().tolist()
        kept = []
        for lag in [max(lags)] if timeline.steps[-1] < len(timeline) else lags:
            back = {offset for each in offsets(options, lag) for offset in each}
            present = [timeline.earlier(offset, self.members) >= 0 for offset in back]
            kept.append(np.logical_and.reduce(present))
        best = max(kept, key=np.sum)
        self._check_size(timeline.times(self.members)[best], d, "k, theiler, lag or the histories")

        steps = np.tile(timeline.steps, self.members)[best]
        if options.surrogates and options.shift_period:
            available = count_shifts(steps, options.shift_period)
            if available < options.surrogates:
                raise ValueError(
                    f"These rows allow only {available} different shifts by {options.shift_period} "
                    f"step(s), but surrogates={options.surrogates}. Pass surrogates={available} or "
                    "fewer, or use another null."
                )
        if options.surrogates and len(steps) < MIN_BLOCKS * (options.block_length or 0):
            raise ValueError(
                f"block_length={options.block_length} cuts {len(steps)} rows into fewer than "
                f"{MIN_BLOCKS} blocks. Pass a shorter block_length."
            )

    @property
    def _reports_rea(self) -> bool:
        return self.options.method.entropies and self.options.surrogates > 0

    @cached_property
    def _changed_terms(self) -> list[Term]:
        null, terms = null_of(self.options), self.options.method.terms
        return [term for term in terms if term.first <= null.last and null.first <= term.last]

    def _prepare(self, *inputs: np.ndarray) -> _Cell:
        lag, start, where, *arrays = inputs
        options, window = self.options, slice(int(start), int(start) + self.length)
        timeline = self.timeline[window] if self.window else self.timeline
        read, status = read_series([array[..., window] for array in arrays])

        where = where[0, :, window] if where.shape[-1] > 1 else where[0]
        keep = np.broadcast_to(where, (self.members, self.length)).ravel()
        raw = lay_out(read, self.members)
        indices = complete_rows(raw, offsets(options, int(lag)), timeline, keep)
        times = timeline.times(self.members)[indices[0][0]]
        try:
            if not len(times) and screening.stamps_alternate(read):
                raise BadCell(Status.STAMPS_MISMATCH)
            streams = Streams.of(read, options.seed)
            cleaned, flags = clean(read, timeline, options, streams)
            status |= flags
            pairs = () if self.own_past else product(raw[0], raw[-1])
            if any(screening.is_same_series(*pair) for pair in pairs):
                raise BadCell(Status.SOURCE_IS_TARGET)
            series = lay_out(cleaned, self.members)
            cloud = cloud_of(series, indices)
            status |= self._screen_rows(cloud_of(raw, indices), cloud, times)
            steps = timeline.steps[indices[0][0] % self.length]
            rows = Rows(cloud, self.layout, times, steps, series, indices, self.members)
            null = null_of(options)
            draw = null.prepare(rows, options, streams(_NULL)) if options.surrogates else None
        except BadCell as bad:
            raise BadCell(status | bad.status, len(times)) from None
        return _Cell(rows, status | self._doubts(read, timeline), streams, draw)

    def _doubts(self, series: Sequence[Floats], timeline: Timeline) -> Status:
        status = OK
        for phase in timeline.phases:
            ends = series[-1], series[0]
            if all(any(screening.follows_cycle(part, phase) for part in end) for end in ends):
                status |= Status.SEASONAL_CYCLE
        features = (feature for values in series for feature in values)
        if self.options.method.measurements and any(
            screening.is_random_walk(feature, timeline) for feature in features
        ):
            status |= Status.RANDOM_WALK
        return status

    def _measure(self, rows: Rows, clouds: Floats, first: Block, last: Block) -> Floats:
        columns = clouds[:, self.layout.columns(first, last)]
        return self.options.method.measure(columns, rows.times, self.layout, self.options)

    def _observed(self, cell: _Cell, term: Term) -> Floats:
        return self._measure(cell.rows, cell.rows.cloud[None], term.first, term.last)[0]

    def _shuffled_information(self, cell: _Cell) -> Floats:
        """H(future) - H(future, past shuffled): with I2 added, minus the paper's bias of I12."""
        rows = cell.rows
        cloud = rows.cloud[None, self.layout.columns(Block.FUTURE, Block.CONDITIONS)].copy()
        alone = self._measure(rows, cloud, Block.FUTURE, Block.FUTURE)
        # Shuffling the future instead comes to the same, and leaves I2 exactly as it is.
        future = self.layout.columns(Block.FUTURE)
        cloud[:, future] = cloud[:, future, cell.streams(_BIAS).permutation(len(rows))]
        return (alone - self._measure(rows, cloud, Block.FUTURE, Block.CONDITIONS))[0]

    def _surrogates(self, cell: _Cell, which: range) -> Floats:
        """The signed sum of the terms that the surrogates change."""
        assert cell.draw is not None
        null = null_of(self.options)
        clouds = np.repeat(cell.rows.cloud[None], len(which), axis=0)
        changed = cell.draw(which, cell.streams(_SURROGATES, which.start))
        clouds[:, self.layout.columns(null.first, null.last)] = changed
        parts = [
            sign * self._measure(cell.rows, clouds, *ends) for sign, *ends in self._changed_terms
        ]
        return np.sum(parts, axis=0)

    def _finish(self, cell: _Cell, results: Iterator[Floats]) -> dict[str, Any]:
        options, method = self.options, self.options.method
        terms = dict(zip(method.terms, islice(results, len(method.terms)), strict=True))
        tables = {"rte": np.sum([term.sign * value for term, value in terms.items()], axis=0)}
        if method.entropies:
            i1, i2, i3, i4 = terms.values()
            tables["entropy"] = np.stack([i1, i2, i3, i4, i1 - i2, i3 - i4])
        if method.reliability:
            tables |= reliability(tables["entropy"], tables["rte"])
        if self._reports_rea:
            uncertainty = i1 + next(results)  # I12 less its bias
        if options.surrogates:
            changed = np.sum([term.sign * terms[term] for term in self._changed_terms], axis=0)
            tables |= significance(changed, results, options.stop_after)
        if self._reports_rea:
            with np.errstate(divide="ignore", invalid="ignore"):
                tables["rea"] = tables["erte"] / uncertainty
        for name in tables.keys() & {"rte", "erte", "entropy"}:
            tables[name] = tables[name] / options.nats

        status = cell.status | self._undefined(tables.get("erte", tables["rte"]))
        values = {name: options.orders.as_asked(table) for name, table in tables.items()}
        return values | {"n_samples": len(cell.rows), "status": int(status)}
