"""Least squares and running means for a block of cells.

These are kernels rather than BLAS, whose sums depend on the processor and on its threads.
"""

import math

import numpy as np

from xrte.core.jit.columns import add_multiple_then_mean_product, mean_product
from xrte.core.jit.compiling import kernel
from xrte.core.jit.lanes import unchecked_get, unchecked_set
from xrte.core.sample.ranks import normal_scores
from xrte.core.types import Bools, Floats

# A column of which less than this share is left, once the others are taken out, is round-off.
_SINGULAR = 1e-7
TINY = 1e-300
"""Added to a divisor that is 0 only where its dividend is."""


def orthonormal(columns: Floats) -> Floats:
    """Each column less its fit on those before it, with a mean square of 1 if any is left.

    It may overwrite `columns`, since the designs of a long series are large.
    """
    basis = np.ascontiguousarray(columns)
    _take_out(basis, basis, True)
    return basis


def residuals(columns: Floats, basis: Floats) -> Floats:
    """What an `orthonormal` basis leaves of `columns`. One basis may serve all the cells."""
    left = np.array(columns, np.float64, order="C")
    _take_out(left, np.ascontiguousarray(basis), False)
    return left


def rank(basis: Floats) -> Floats:
    """(cell,): the number of columns of an `orthonormal` basis that are not 0."""
    return np.count_nonzero(basis.any(axis=-1), axis=-1).astype(np.float64)


def mean(values: Floats) -> Floats:
    """The mean over the rows, which stay as an axis of length 1."""
    return np.add.reduce(np.ascontiguousarray(values), axis=-1, keepdims=True) / values.shape[-1]


def scaled(values: Floats) -> Floats:
    """`values` with a mean square of 1."""
    return values / (np.sqrt(mean(values * values)) + TINY)


def ranked(values: Floats) -> Floats:
    """The normal scores of each column."""
    return normal_scores(values.reshape(-1, values.shape[-1])).reshape(values.shape)


def decayed_sums(values: Floats, rates: Floats, restarts: Bools) -> Floats:
    """``Σ rate^(j-1) values[t-j]`` over j ≥ 1, back to the last restart. `rates` broadcast."""
    sums = np.empty(np.broadcast_shapes(values.shape, rates.shape))
    each = np.empty((*sums.shape[:-1], 1))
    sums[:], each[:] = values, rates
    _decay(sums.reshape(-1), each.reshape(-1), restarts)
    return sums


def running_means(values: Floats, rates: Floats, restarts: Bools) -> Floats:
    """Exponentially weighted means of the earlier `values`, which start from 0."""
    counts = decayed_sums(np.ones(len(restarts)), rates, restarts)
    return decayed_sums(values, rates, restarts) / np.maximum(counts, 1)


@kernel
def _take_out(cells: Floats, bases: Floats, is_basis: bool) -> None:
    """Project each column off its cell's basis. With itself as that, it is Gram-Schmidt."""
    for cell in range(len(cells)):
        columns, basis = cells[cell], bases[cell * (len(bases) > 1)]
        for j in range(len(columns)):
            column = columns[j]
            before = mean_product(column, column)
            count = j if is_basis else len(basis)
            product = mean_product(column, basis[0]) if count else before
            for other in range(count):
                following = basis[other + 1] if other + 1 < count else column
                product = add_multiple_then_mean_product(column, -product, basis[other], following)
            after = product
            factor = 1 / math.sqrt(after) if is_basis else 1.0
            factor = factor if after > _SINGULAR * _SINGULAR * before else 0.0
            for row in range(len(column) if factor != 1 else 0):
                unchecked_set(column, row, factor * unchecked_get(column, row))


@kernel
def _decay(values: Floats, rates: Floats, restarts: Bools) -> None:
    n = len(restarts)
    for series in range(len(rates)):
        rate, total = unchecked_get(rates, series), 0.0
        for row in range(n):
            total = 0.0 if restarts[row] else total
            value = unchecked_get(values, series * n + row)
            unchecked_set(values, series * n + row, total)
            total = rate * total + value
