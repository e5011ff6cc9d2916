"""From the series of some cells to their scores, in blocks of cells that share their rows."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from xrte.core.sample.cleaning import read_series
from xrte.core.sample.embedding import Embedding, lay_out
from xrte.core.sample.screening import members_move_together
from xrte.core.scores.block import Scores, block_scores
from xrte.core.scores.rows import Rows
from xrte.core.timeline import Timeline
from xrte.core.types import Bools, Floats

# The values in the rows of a block, over all its cells. A design has about ten columns for each.
# With fewer, NumPy's calls are too short for threads to share them.
_BLOCK_VALUES = 98_304


class Cell(NamedTuple):
    """The inputs of one cell. They must give some complete rows."""

    arrays: Sequence[np.ndarray]
    """Target, conditions and source, each (feature, member, time)."""
    where: Bools
    timeline: Timeline
    embedding: Embedding
    lags: int
    """The past values of the target to allow for, if the gaps let it."""

    def laid_out(self) -> tuple[list[Floats], Bools, bool]:
        """The series and the mask with members end to end, and whether those move together."""
        read = read_series(self.arrays)[0]
        members = max(each.shape[1] for each in read)
        keep = np.empty((members, len(self.timeline)), bool)
        keep[:] = self.where
        return lay_out(read, members), keep.ravel(), members > 1 and members_move_together(read)


def cell_scores(cells: Sequence[Cell]) -> Floats:
    """(cell, field of `Scores`). Many cells at once cost a fraction of as many calls."""
    found = np.empty((len(cells), len(Scores._fields)))
    laid_out, alike = [], defaultdict[Hashable, list[int]](list)
    for number, cell in enumerate(cells):
        series, keep, together = cell.laid_out()
        laid_out.append((series, keep, together))
        masks = keep.tobytes(), *(np.isnan(each).tobytes() for each in series)
        alike[id(cell.timeline), cell.embedding, cell.lags, together, masks].append(number)
    for numbers in alike.values():
        (series, keep, together), cell = laid_out[numbers[0]], cells[numbers[0]]
        rows = Rows.of(series, keep, cell.timeline, cell.embedding, cell.lags, together=together)
        size = max(1, _BLOCK_VALUES // (len(rows) * cell.embedding.width))
        for block in (numbers[start : start + size] for start in range(0, len(numbers), size)):
            stacked = [
                np.array(each) for each in zip(*(laid_out[n][0] for n in block), strict=True)
            ]
            found[block] = np.transpose(block_scores(stacked, rows))
    return found
