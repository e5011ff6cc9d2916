"""Least squares on columns that are orthonormal.

Products use einsum rather than BLAS, whose threads would fight with dask's.
"""

from dataclasses import dataclass

import numpy as np

from xrte.core.types import Floats


@dataclass(frozen=True)
class Basis:
    lines: Floats
    """(column, row): whitened columns."""

    def without_lines(self, values: Floats) -> Floats:
        """What a linear fit leaves of centred `values`, shaped (..., row)."""
        slopes = np.einsum("...n,pn->...p", values, self.lines) / values.shape[-1]
        return values - np.einsum("...p,pn->...n", slopes, self.lines)
