"""The computation of one cell, in pieces that can run on any thread or machine."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from xrte.core.sample.embedding import admissible
from xrte.core.sample.timeline import Timeline
from xrte.core.sample.whitening import whiten
from xrte.core.spec.options import Options
from xrte.core.spec.status import BadCell, Status
from xrte.core.types import Floats

MIN_ROWS = 10
MAX_ROWS = 100_000_000
MAX_DIMENSION = 64


class Job(NamedTuple):
    """A piece of a cell's work."""

    run: Callable[..., Floats]
    """Called with the plan, the prepared cell and `arguments`."""
    arguments: tuple[Any, ...]
    seconds: float


class Output(NamedTuple):
    """A variable of the result."""

    sizes: dict[str, int]
    dtype: type = np.float64


@dataclass(frozen=True)
class Plan(ABC):
    """What to do with each cell: `prepare` it, `evaluate` each of `jobs`, and `finish`.

    The jobs depend on the options and the shapes alone, never on the data or the machine, and
    each draws from its own random stream. So any way of sharing them out gives the same bits.
    """

    options: Options
    timeline: Timeline
    features: tuple[int, ...]
    """The number of components of each series."""
    members: int

    @property
    @abstractmethod
    def outputs(self) -> dict[str, Output]: ...

    @property
    @abstractmethod
    def jobs(self) -> Sequence[Job]: ...

    @abstractmethod
    def _prepare(self, *inputs: np.ndarray) -> Any:
        """What the jobs need, from a cell's inputs. May raise `BadCell`."""

    @abstractmethod
    def _finish(self, cell: Any, results: Iterator[Floats]) -> dict[str, Any]:
        """The outputs, from the jobs' results in order. It need not take them all."""

    @property
    def length(self) -> int:
        """The number of steps that one cell reads."""
        return len(self.timeline)

    @property
    def stops_early(self) -> bool:
        return False

    @cached_property
    def seconds(self) -> float:
        """The rough cost of a cell."""
        preparation = 5e-4 + 5e-8 * self.length * self.members * sum(self.features)
        return preparation + sum(job.seconds for job in self.jobs)

    @cached_property
    def dtype(self) -> np.dtype:
        """A record that holds all the outputs of a cell."""
        fields = self.outputs.items()
        return np.dtype([(name, kind, tuple(sizes.values())) for name, (sizes, kind) in fields])

    def prepare(self, *inputs: np.ndarray) -> Any:
        try:
            return self._prepare(*inputs)
        except BadCell as bad:
            return bad.with_traceback(None)

    def evaluate(self, cell: Any, job: Job) -> Floats | None:
        return None if isinstance(cell, BadCell) else job.run(self, cell, *job.arguments)

    def finish(self, cell: Any, results: Iterable[Any]) -> np.ndarray:
        record = np.zeros((), self.dtype)
        if isinstance(cell, BadCell):
            values = {name: np.nan for name, out in self.outputs.items() if out.dtype is np.float64}
            values |= {"status": int(cell.status), "n_samples": cell.n_samples}
        else:
            values = self._finish(cell, iter(results))
        for name in values.keys() & self.outputs.keys():
            record[name] = values[name]
        return record

    def run(self, *inputs: np.ndarray, mapper: Callable[..., Iterable[Any]] = map) -> np.ndarray:
        """The record of one cell. `mapper` may share the jobs out."""
        cell = self.prepare(*inputs)
        return self.finish(cell, mapper(partial(self.evaluate, cell), self.jobs))

    def _measuring_seconds(self, d: int, clouds: int = 1) -> float:
        per_point = self.options.method.cost(d, int(self.options.orders.ks.max()))
        return 1e-4 + 1e-9 * per_point * self.length * self.members * clouds

    def _has_enough(self, times: Floats, d: int) -> bool:
        if len(times) < max(MIN_ROWS, d + 2):
            return False
        return bool(
            admissible(times, self.options.theiler or 0).min() >= self.options.orders.ks.max()
        )

    @staticmethod
    def _check_dimension(d: int) -> None:
        if d > MAX_DIMENSION:
            raise ValueError(
                f"A row would have {d} columns, above the limit of {MAX_DIMENSION}. "
                "Use shorter histories or fewer series, or reduce them with xrte.pca."
            )

    def _check_size(self, times: Floats, d: int, advice: str) -> None:
        """Refuse a plan that no cell could carry out. `times` are those of a cell with no NaN."""
        if not self._has_enough(times, d):
            k, window = int(self.options.orders.ks.max()), self.options.theiler or 0
            needed = max(MIN_ROWS, d + 2, k + 2 * window + 1)
            reason = (
                f"k={k} and theiler={window} need" if needed > max(MIN_ROWS, d + 2) else "it needs"
            )
            raise ValueError(
                f"The series is too short for its options: {self.length} steps give {len(times)} "
                f"complete rows, but {reason} {needed}. Use a longer series, or lower {advice}."
            )

    def _screen_rows(self, raw: Floats, cloud: Floats, times: Floats) -> Status:
        """Refuse rows that have no density or no variety, and flag those that are too sparse."""
        if not self._has_enough(times, len(cloud)):
            raise BadCell(Status.TOO_FEW_ROWS, len(times))
        method = self.options.method
        # Dither would hide both faults, so positions are judged as they were read.
        judged = cloud if method.symbolic else raw
        if (judged.min(axis=1) == judged.max(axis=1)).any():
            raise BadCell(Status.CONSTANT, len(times))
        if not method.symbolic and np.isnan(whiten(raw[None])[1][0]):
            raise BadCell(Status.DEGENERATE, len(times))
        return Status.HIGH_DIMENSION if method.too_sparse(cloud) else Status(0)

    def _undefined(self, table: Floats) -> Status:
        """The status of a NaN at orders that exist: it comes from neighbours at distance 0."""
        orders = self.options.orders
        unexplained = np.isnan(table) & (orders.possible | (orders.k is None))
        return Status.DEGENERATE if unexplained[:, :-1].any() else Status(0)
