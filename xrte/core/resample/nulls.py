"""Surrogates: rows as they might have been if the source did not drive the target.

A null is a function that studies a cell's rows once and returns a `Draw`, and an entry in `NULLS`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from xrte.core.resample.iaaft import iaaft
from xrte.core.resample.local_null import local_null
from xrte.core.resample.rings import Rings
from xrte.core.resample.symbol_null import symbol_null
from xrte.core.sample.embedding import Block, Rows, gather, rows_from
from xrte.core.spec.status import BadCell, Status
from xrte.core.types import Floats, Ints

if TYPE_CHECKING:
    from xrte.core.spec.options import TransferOptions

MIN_BLOCKS = 3

Draw = Callable[[range, np.random.Generator], Floats]
"""From the numbers of some surrogates to their changed columns: (surrogate, column, row)."""


@dataclass(frozen=True)
class Null:
    prepare: Callable[[Rows, "TransferOptions", np.random.Generator], Draw]
    first: Block
    last: Block
    """The surrogates replace the blocks from `first` to `last`."""
    cost: float = 10
    """Rough nanoseconds a row."""


def _shuffle(rows: Rows, options: "TransferOptions", rng: np.random.Generator) -> Draw:
    """Permute the source's rows."""
    return partial(_draw_shuffle, _source(rows))


def _draw_shuffle(source: Floats, which: range, rng: np.random.Generator) -> Floats:
    return rows_from(source, np.stack([rng.permutation(source.shape[1]) for _ in which]))


def _shuffle_target(rows: Rows, options: "TransferOptions", rng: np.random.Generator) -> Draw:
    """Permute the target's values in time, and embed them again."""
    used, index = np.unique(rows.indices[0], return_inverse=True)
    return partial(_draw_target, rows.series[0][:, used], index.reshape(-1, len(rows)))


def _draw_target(values: Floats, index: Ints, which: range, rng: np.random.Generator) -> Floats:
    return gather(_draw_shuffle(values, which, rng), index)


def count_shifts(steps: Ints, period: int) -> int:
    """How many different shifts by whole periods the rows at `steps` allow."""
    return int(np.median(np.unique(steps % period, return_counts=True)[1])) - 1


def _shift(rows: Rows, options: "TransferOptions", rng: np.random.Generator) -> Draw:
    """Rotate the source's rows in time by whole periods, each surrogate by another amount."""
    period = options.shift_period or 1
    available = count_shifts(rows.steps, period)
    if available < options.surrogates:
        raise BadCell(Status.TOO_FEW_ROWS, len(rows))
    # The smallest shifts keep much of a real link, so they go last.
    margin = min(available // 20, (available - options.surrogates) // 2)
    shifts = 1 + margin + rng.permutation(available - 2 * margin)[: options.surrogates]
    # Each phase is rotated on its own, so that gaps cannot bring a row out of season.
    return partial(_draw_shift, Rings.of(_source(rows), rows.steps % period), shifts)


def _draw_shift(rings: Rings, shifts: Ints, which: range, rng: np.random.Generator) -> Floats:
    return rings.turned(shifts[which, None])


def _block(rows: Rows, options: "TransferOptions", rng: np.random.Generator) -> Draw:
    """Cut the source's rows into blocks, from a random start, and permute the blocks."""
    length = options.block_length or 1
    if len(rows) < MIN_BLOCKS * length:
        raise BadCell(Status.TOO_FEW_ROWS, len(rows))
    return partial(_draw_block, _source(rows), length)


def _draw_block(source: Floats, length: int, which: range, rng: np.random.Generator) -> Floats:
    n = source.shape[1]
    blocks = np.arange(-(-n // length) * length).reshape(-1, length)
    donors = []
    for _ in which:
        order = rng.permutation(blocks).ravel()
        donors.append((order[order < n] + rng.integers(n)) % n)
    return rows_from(source, np.stack(donors))


def _iaaft(rows: Rows, options: "TransferOptions", rng: np.random.Generator) -> Draw:
    """Replace the source by a series with its values and its spectrum, and embed that."""
    used, index = np.unique(rows.indices[-1], return_inverse=True)
    length = rows.series[-1].shape[1] // rows.members
    # Each member is treated alone, with the values that its rows use joined across any gaps.
    joints = np.flatnonzero(np.diff(used // length)) + 1
    members = np.split(rows.series[-1][:, used], joints, axis=1)
    return partial(_draw_iaaft, members, index.reshape(-1, len(rows)))


def _draw_iaaft(
    members: list[Floats], index: Ints, which: range, rng: np.random.Generator
) -> Floats:
    series = np.concatenate([iaaft(values, len(which), rng) for values in members], axis=-1)
    return gather(series, index)


def _source(rows: Rows) -> Floats:
    return rows.cloud[rows.layout.columns(Block.SOURCE)]


NULLS = {
    "local": Null(local_null, Block.FUTURE, Block.FUTURE),
    "shuffle": Null(_shuffle, Block.SOURCE, Block.SOURCE),
    "shuffle_target": Null(_shuffle_target, Block.FUTURE, Block.PAST),
    "shift": Null(_shift, Block.SOURCE, Block.SOURCE),
    "block": Null(_block, Block.SOURCE, Block.SOURCE),
    "iaaft": Null(_iaaft, Block.SOURCE, Block.SOURCE, cost=1500),
}
_SYMBOL_NULLS = NULLS | {"local": Null(symbol_null, Block.SOURCE, Block.SOURCE)}


def null_of(options: "TransferOptions") -> Null:
    return (_SYMBOL_NULLS if options.method.symbolic else NULLS)[options.null]
