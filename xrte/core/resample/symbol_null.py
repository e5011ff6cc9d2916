"""The default null for symbols: move the source in time, among rows with the same past and season.

A few bins hide most of a persistent series' state, so its symbols remember more than their history
shows. Moving long stretches keeps that memory, where a permutation would take it for a link.
"""

from functools import partial

import numpy as np

from xrte.core.estimators.symbols import states
from xrte.core.resample.draws import Draw
from xrte.core.resample.rings import Clumps, Rings
from xrte.core.sample.embedding import Block, rows_from
from xrte.core.sample.sample import Sample
from xrte.core.sample.streams import Streams
from xrte.core.spec.options import TransferOptions
from xrte.core.types import Floats, Ints


def symbol_null(sample: Sample, options: TransferOptions) -> Draw:
    source, groups = sample.block(Block.SOURCE), sample.habits.seasons
    past = states(sample.block(Block.PAST, Block.CONDITIONS))
    # A long stay in one state makes both a chance tie to the source and a predictable next value.
    # Surrogates that kept such a tie without its cause would raise false alarms above α = 1.
    if _are_tied(states(source), past):
        groups = states(np.stack([groups, past]))
    # Rows of one group and time move as one clump, which keeps what pooled members share. A clump
    # takes the place of one of about its size.
    times = int(sample.moments.max()) + 1
    keys, clumps, sizes = np.unique(
        groups * times + sample.moments, return_inverse=True, return_counts=True
    )
    rings = Rings.of(keys // times * 64 + np.frexp(sizes)[1])
    return partial(_draw, source, Clumps.of(clumps), rings, sample.streams)


def _are_tied(source: Ints, past: Ints) -> bool:
    """Whether the two share more information than they do at any of 40 shifts in time."""

    def concentration(shift: int) -> float:
        counts = np.sort(np.bincount(states(np.stack([past, np.roll(source, shift)]))))
        counts = counts[counts > 0]
        return float((counts * np.log(counts)).sum())

    observed = concentration(0)
    shifts = (np.linspace(0.1, 0.9, 40) * len(source)).astype(int)
    return all(concentration(shift) < observed for shift in shifts)


def _draw(source: Floats, clumps: Clumps, rings: Rings, streams: Streams, which: range) -> Floats:
    return rows_from(source, clumps.rows_of(_moved(rings, streams.uniforms(which, 4))))


def _moved(rings: Rings, uniforms: Floats) -> Ints:
    """Turn each ring, and let two of its three stretches change places.

    All are cut at the same shares, so that rows which were close in time stay so. A turn alone
    would give a seasonal series no more different surrogates than it has years.
    """
    start, turn, *cuts = (uniforms[..., None] * rings.sizes).astype(np.int64).swapaxes(0, 1)
    first, second = np.minimum(*cuts), np.maximum(*cuts)
    places = (rings.places + start) % rings.sizes
    places += np.where(places < first, second - first, np.where(places < second, -first, 0))
    return rings.at(places + turn)
