"""Surrogates: rows as they might have been if the source did not drive the target.

A null is a function that studies a cell's rows once and returns a `Draw`, and an entry in `NULLS`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from xrte.core.embedding import Block, Rows, gather
from xrte.core.estimators.symbols import states
from xrte.core.iaaft import iaaft
from xrte.core.jit import kernel
from xrte.core.search.tree import plant
from xrte.core.status import BadCell, Status
from xrte.core.types import Floats, Ints
from xrte.core.whitening import whiten

if TYPE_CHECKING:
    from xrte.core.options import TransferOptions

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


def _local(rows: Rows, options: "TransferOptions", rng: np.random.Generator) -> Draw:
    """Permute what the past does not explain of the future, among rows with a similar past."""
    future = rows.cloud[rows.layout.columns(Block.FUTURE)]
    given = rows.cloud[rows.layout.columns(Block.PAST, Block.CONDITIONS)]
    if options.method.symbolic:
        fit, groups = np.zeros_like(future), states(given)
        order = np.argsort(groups, kind="stable")
        groups = groups[order]
    else:
        white = whiten(given[None])[0][0]
        slopes = np.einsum("fn,pn->fp", future, white) / len(rows)
        fit = np.einsum("fp,pn->fn", slopes, white)
        volatility = _volatility(future - fit, rows.times)
        order, groups = _neighbourhoods(np.vstack([white, volatility]), rows.times)
    return partial(_draw_local, fit, future - fit, order, np.searchsorted(groups, groups))


def _volatility(residuals: Floats, times: Floats) -> Floats:
    """How large the residuals around each row are, scaled by how well that predicts its own.

    Two series whose calm and wild spells happen to coincide look linked unless the surrogates keep
    those spells. The window widens with the sample, so a real effect on the spread is not absorbed.
    """
    n = len(times)
    sizes = np.argsort(np.argsort(np.abs(whiten(residuals[None])[0][0]).sum(axis=0))) - (n - 1) / 2
    reach = math.sqrt(n)
    first, last = np.searchsorted(times, times - reach), np.searchsorted(times, times + reach)
    sums = np.concatenate([[0], sizes.cumsum()])
    around = (sums[last] - sums[first] - sizes) / np.maximum(last - first - 1, 1)
    around /= around.std() or 1
    evidence = (around * sizes).mean() / sizes.std() - 1 / math.sqrt(n)
    return around * min(max(20 * evidence, 0), 2)


def _neighbourhoods(cloud: Floats, times: Floats) -> tuple[Ints, Ints]:
    """The rows in the order of a KD-tree, and the node of one level that each falls in.

    Every permutation within these groups is allowed, so the test is exact as far as a group's
    rows are exchangeable. A row keeps its own residual once in (group size) draws, which leaks a
    little of a real link into the surrogates, so groups grow with the sample.
    """
    n = len(times)
    least = min(64.0, max(8.0, math.sqrt(n) / 2))
    level = max(0, math.floor(math.log2(n / least)))
    forest = plant(cloud[None], times)
    spans, order = forest.spans[2**level : 2 ** (level + 1)], forest.order[0]
    groups = np.repeat(np.arange(len(spans)), (spans[:, 1] - spans[:, 0]) * forest.leaves.shape[-1])
    return order[order < n], groups[order < n]


def _draw_local(
    fit: Floats,
    residuals: Floats,
    order: Ints,
    starts: Ints,
    which: range,
    rng: np.random.Generator,
) -> Floats:
    donors = np.empty((len(which), len(order)), np.int64)
    _permute_within(order, starts, rng.random(donors.shape), donors)
    return fit + _rows_from(residuals, donors)


@kernel
def _permute_within(order: Ints, starts: Ints, uniforms: Floats, out: Ints) -> None:
    """Fisher-Yates, inside out, within each run of `order` that shares a start."""
    for draw in range(len(out)):
        for i in range(len(order)):
            other = order[starts[i] + int(uniforms[draw, i] * (i - starts[i] + 1))]
            out[draw, order[i]] = out[draw, other]
            out[draw, other] = order[i]


def _shuffle(rows: Rows, options: "TransferOptions", rng: np.random.Generator) -> Draw:
    """Permute the source's rows."""
    return partial(_draw_shuffle, _source(rows))


def _draw_shuffle(source: Floats, which: range, rng: np.random.Generator) -> Floats:
    return _rows_from(source, np.stack([rng.permutation(source.shape[1]) for _ in which]))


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
    phases = rows.steps % period
    order = np.argsort(phases, kind="stable")
    starts, stops = (np.searchsorted(phases[order], phases, side) for side in ("left", "right"))
    places = np.argsort(order) - starts
    return partial(_draw_shift, _source(rows)[:, order], starts, places, stops - starts, shifts)


def _draw_shift(
    source: Floats,
    starts: Ints,
    places: Ints,
    sizes: Ints,
    shifts: Ints,
    which: range,
    rng: np.random.Generator,
) -> Floats:
    return _rows_from(source, starts + (places + shifts[which, None]) % sizes)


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
    return _rows_from(source, np.stack(donors))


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


def _rows_from(columns: Floats, donors: Ints) -> Floats:
    """(surrogate, column, row): `columns` with each row taken from its donor."""
    return np.take(columns, donors, axis=1).swapaxes(0, 1)


MIN_BLOCKS = 3

NULLS = {
    "local": Null(_local, Block.FUTURE, Block.FUTURE),
    "shuffle": Null(_shuffle, Block.SOURCE, Block.SOURCE),
    "shuffle_target": Null(_shuffle_target, Block.FUTURE, Block.PAST),
    "shift": Null(_shift, Block.SOURCE, Block.SOURCE),
    "block": Null(_block, Block.SOURCE, Block.SOURCE),
    "iaaft": Null(_iaaft, Block.SOURCE, Block.SOURCE, cost=1500),
}
