"""Nulls that reorder a whole series, and so break all its dependence on the others."""

from functools import partial

import numpy as np

from xrte.core.resample.draws import Draw
from xrte.core.resample.iaaft import iaaft
from xrte.core.resample.shifts import CircularShifts
from xrte.core.sample.embedding import Block, gather, rows_from
from xrte.core.sample.sample import Sample
from xrte.core.sample.streams import Purpose, Streams
from xrte.core.spec.options import TransferOptions
from xrte.core.spec.status import BadCell, Status
from xrte.core.types import Floats, Ints

# Two blocks in either order are only a circular shift.
MIN_BLOCKS = 3
# The smallest shifts keep much of a real link, so a twentieth at each end goes last: a choice.
_SPARED = 20


def shuffle(sample: Sample, options: TransferOptions) -> Draw:
    """Permute the source's rows."""
    return partial(_draw_shuffle, sample.block(Block.SOURCE), sample.streams)


def _draw_shuffle(source: Floats, streams: Streams, which: range) -> Floats:
    donors = [rng.permutation(source.shape[1]) for rng in streams.generators(which)]
    return rows_from(source, np.stack(donors))


def shuffle_target(sample: Sample, options: TransferOptions) -> Draw:
    """Permute the target's values in time, and embed them again."""
    used, index = np.unique(sample.indices[0], return_inverse=True)
    values, index = sample.series[0][:, used], index.reshape(-1, len(sample))
    return partial(_draw_target, values, index, sample.streams)


def _draw_target(values: Floats, index: Ints, streams: Streams, which: range) -> Floats:
    return gather(_draw_shuffle(values, streams, which), index)


def count_shifts(steps: Ints, period: int) -> int:
    """How many different shifts by whole periods the rows at `steps` allow."""
    return int(np.median(np.unique(steps % period, return_counts=True)[1])) - 1


def shift(sample: Sample, options: TransferOptions) -> Draw:
    """Rotate the source's rows in time by whole periods, each surrogate by another amount."""
    period = options.shift_period or 1
    available = count_shifts(sample.steps, period)
    if available < options.surrogates:
        raise BadCell(Status.TOO_FEW_ROWS, len(sample))
    margin = min(available // _SPARED, (available - options.surrogates) // 2)
    shifts = 1 + margin + sample.streams(Purpose.NULL).permutation(available - 2 * margin)
    # Each phase is rotated on its own, so that gaps cannot bring a row out of season.
    return partial(
        _draw_shift, sample.block(Block.SOURCE), CircularShifts.of(sample.steps % period), shifts
    )


def _draw_shift(source: Floats, circular: CircularShifts, shifts: Ints, which: range) -> Floats:
    return rows_from(
        source, circular.at(circular.places + shifts.take(which, mode="wrap")[:, None])
    )


def block(sample: Sample, options: TransferOptions) -> Draw:
    """Cut the source's rows into blocks, from a random start, and permute the blocks."""
    length = options.block_length or 1
    if len(sample) < MIN_BLOCKS * length:
        raise BadCell(Status.TOO_FEW_ROWS, len(sample))
    return partial(_draw_block, sample.block(Block.SOURCE), length, sample.streams)


def _draw_block(source: Floats, length: int, streams: Streams, which: range) -> Floats:
    n = source.shape[1]
    blocks = np.arange(-(-n // length) * length).reshape(-1, length)
    donors = []
    for rng in streams.generators(which):
        order = rng.permutation(blocks).ravel()
        donors.append((order[order < n] + rng.integers(n)) % n)
    return rows_from(source, np.stack(donors))


def same_spectrum(sample: Sample, options: TransferOptions) -> Draw:
    """Replace the source by a series with its values and its spectrum, and embed that."""
    used, index = np.unique(sample.indices[-1], return_inverse=True)
    # Each member is treated alone, with the values that its rows use joined across any gaps.
    joints = np.flatnonzero(np.diff(used // len(sample.timeline))) + 1
    members = np.split(sample.series[-1][:, used], joints, axis=1)
    return partial(_draw_iaaft, members, index.reshape(-1, len(sample)), sample.streams)


def _draw_iaaft(members: list[Floats], index: Ints, streams: Streams, which: range) -> Floats:
    generators = list(streams.generators(which))
    return gather(np.concatenate([iaaft(each, generators) for each in members], axis=-1), index)
