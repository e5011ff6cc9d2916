"""The default null for symbols: rotate the source among the rows with the same past.

A few bins hide most of a persistent series' state, so its symbols remember more than their history
shows. A rotation keeps that memory, where a permutation would take it for a link.
"""

from functools import partial

import numpy as np

from xrte.core.estimators.symbols import states
from xrte.core.resample.draws import Draw
from xrte.core.resample.rings import Rings
from xrte.core.sample.embedding import Block
from xrte.core.sample.sample import Sample
from xrte.core.sample.streams import Streams
from xrte.core.spec.options import TransferOptions
from xrte.core.types import Floats, Ints


def symbol_null(sample: Sample, options: TransferOptions) -> Draw:
    source = sample.block(Block.SOURCE)
    past = states(sample.block(Block.PAST, Block.CONDITIONS))
    # A long stay in one state makes both a chance tie to the source and a predictable next value.
    # Surrogates that kept such a tie without its cause would raise false alarms above α = 1.
    groups = past if _are_tied(states(source), past) else np.zeros_like(past)
    return partial(_draw, Rings.of(source, groups), sample.streams)


def _are_tied(source: Ints, past: Ints) -> bool:
    """Whether the two share more information than they do at any of 40 shifts in time."""

    def concentration(shift: int) -> float:
        counts = np.sort(np.bincount(states(np.stack([past, np.roll(source, shift)]))))
        counts = counts[counts > 0]
        return float((counts * np.log(counts)).sum())

    observed = concentration(0)
    shifts = (np.linspace(0.1, 0.9, 40) * len(source)).astype(int)
    return all(concentration(shift) < observed for shift in shifts)


def _draw(rings: Rings, streams: Streams, which: range) -> Floats:
    # Every ring turns by the same share, so that rows which were close in time stay so. The
    # very smallest turns would give back the data.
    shares = 0.01 + 0.98 * streams.uniforms(which, 1)
    return rings.moved(rings.places + (shares * rings.sizes).astype(np.int64))
