"""What every estimator provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from xrte.core.sample.embedding import Block
from xrte.core.sample.sample import Sample
from xrte.core.spec.options import Options
from xrte.core.types import Floats

# A rule of thumb of our own: the rows should fill a grid of low, middle and high on every axis.
_ROWS_AN_AXIS = 3


class Term(NamedTuple):
    """One summand of a transfer entropy: the measure of the blocks from `first` to `last`."""

    name: str
    sign: int
    first: Block
    last: Block

    def future_of(self, sample: Sample, clouds: Floats) -> Floats:
        """The future's columns in (cloud, column, row), or none if the term leaves them out."""
        return clouds[:, : sample.embedding.features[0] * (self.first is Block.FUTURE)]


I1 = Term("I1", +1, Block.FUTURE, Block.CONDITIONS)
I2 = Term("I2", -1, Block.PAST, Block.CONDITIONS)
I3 = Term("I3", -1, Block.FUTURE, Block.SOURCE)
I4 = Term("I4", +1, Block.PAST, Block.SOURCE)


class Estimate(NamedTuple):
    """The measure of several clouds, in nats."""

    table: Floats
    """(cloud, k, α), as in `Orders`."""
    rows: Callable[[], Floats]
    """Gives (cloud, distinct k, row): each row's value, whose mean is the measure at α = 1."""
    whitened: Floats | None = None
    """(cloud, column, row): the futures as a search for neighbours saw them, if whitened."""

    @classmethod
    def joined(cls, estimates: Sequence["Estimate"]) -> "Estimate":
        whitened = [each.whitened for each in estimates if each.whitened is not None]
        return cls(
            np.concatenate([each.table for each in estimates]),
            lambda: np.concatenate([each.rows() for each in estimates]),
            np.concatenate(whitened) if whitened else None,
        )


class Estimator(ABC):
    """An estimator that is set up for some given columns, to measure them with any futures.

    Most surrogates differ in their future alone, so they share the work on the other columns.
    """

    terms: ClassVar[tuple[Term, ...]] = (I1, I2, I3, I4)
    precision: ClassVar[float] = 0.0
    """Nats by which a measure that is not `exact` may be off."""

    def __init__(self, given: Floats, sample: Sample, options: Options) -> None:
        """`given` is (column, row), and may have no column."""
        self.given, self.sample, self.options = given, sample, options

    @staticmethod
    def adapted(sample: Sample, options: Options) -> Sample:
        """The sample as this estimator, and so its surrogates, should see it."""
        return sample

    @classmethod
    def measure_cloud(cls, cloud: Floats, sample: Sample, options: Options) -> Estimate:
        """Measure a (column, row) cloud in which no column is a future."""
        return cls(cloud, sample, options).measure(cloud[None, :0])

    @abstractmethod
    def measure(self, futures: Floats, *, exact: bool = True) -> Estimate:
        """Measure the clouds made of `given` and each of `futures`, (cloud, column, row).

        `futures` may have no column. If not `exact`, seven digits are enough.
        """

    @staticmethod
    @abstractmethod
    def cost(d: int, k: int) -> float:
        """Rough nanoseconds a point, from the dimension and the largest k. It only sizes tasks."""

    @staticmethod
    def too_sparse(cloud: Floats) -> bool:
        """Whether a (column, row) cloud has too few rows for the estimate to mean much."""
        return cloud.shape[1] < _ROWS_AN_AXIS ** len(cloud)


def joined(futures: Floats, given: Floats) -> Floats:
    """The clouds, (cloud, column, row), that put `given` after each of `futures`."""
    count, width, n = futures.shape
    clouds = np.empty((count, width + len(given), n))
    clouds[:, :width], clouds[:, width:] = futures, given
    return clouds
