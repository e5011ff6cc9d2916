"""Tests that the products of two residuals have mean 0, and their combination.

    W = S' V⁻¹ S,    S = Σ u[t] e[t]

With no link W is χ², with as many degrees of freedom as u has columns. V is the largest of three
estimates, in the sense that the largest p-value counts. White's (1980) sandwich allows for any
uneven spread. The classical one guards it where the products are so skewed that a sample may lack
the large ones. The long-run one of Newey and West (1987) allows for products that have a memory.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from xrte.core.scores.regression import TINY, mean, orthonormal, scaled
from xrte.core.scores.rows import Rows
from xrte.core.types import Floats

# A p-value near 1 would cancel a small one in the combination, so none counts as larger than this.
_LARGEST_P = 0.9
# The guards of the sandwich act only beyond this ratio. They differ from it by about as much by
# chance, and taking the largest of the three every time cost six points of power.
_SLACK = 1.2


def wald(
    features: Floats, errors: Floats, rows: Rows, fitted: Floats, *, has_memory: bool = False
) -> tuple[Floats, Floats]:
    """(cell, column): W and its degrees of freedom, for the features up to each column.

    Both are residuals of a regression with `fitted` terms.
    """
    basis = orthonormal(features.copy())
    products = basis * scaled(errors)
    classical = len(rows) * (mean(products)[..., 0] ** 2).cumsum(axis=-1)
    products = by_draw(products, rows)
    statistic = np.minimum(_SLACK * classical, rows.draws * _explained(products))
    if has_memory:
        statistic = np.minimum(statistic, _SLACK * _long_run(products))
    freedom = basis.any(axis=-1).cumsum(axis=-1).astype(np.float64)
    return statistic * (1 - fitted[:, None] / len(rows)), freedom


def p_values(statistic: Floats, freedom: Floats) -> Floats:
    return np.asarray(chdtrc(np.maximum(freedom, 1), np.maximum(statistic, 0)))


def cauchy_combination(p: Floats, weights: Sequence[float]) -> Floats:
    """One p-value from several along the first axis, however they depend (Liu and Xie, 2020)."""
    total = np.zeros(p.shape[1:])
    for each, weight in zip(p.clip(TINY, _LARGEST_P), weights, strict=True):
        total += weight / np.tan(np.pi * each)
    return np.asarray(np.arctan2(1, total) / np.pi)


def by_draw(products: Floats, rows: Rows) -> Floats:
    """`products`, summed over the rows of one time where members move together."""
    if rows.clusters is None:
        return products
    order = rows.clusters.argsort(kind="stable")
    firsts = rows.clusters[order].searchsorted(np.arange(rows.draws))
    return np.add.reduceat(products.take(order, axis=-1), firsts, axis=-1)


def _explained(columns: Floats) -> Floats:
    """W over the number of rows: the share of a constant that the columns explain."""
    return np.asarray((mean(orthonormal(columns.copy()))[..., 0] ** 2).cumsum(axis=-1))


def _long_run(products: Floats) -> Floats:
    """W, with V from the sums over each stretch of √n rows, which is Bartlett's kernel."""
    n, means = products.shape[-1], mean(products)
    width = math.isqrt(n)
    sums = np.zeros((*products.shape[:-1], n + 2 * width))
    sums[..., width : width + n] = products - means
    sums = sums.cumsum(axis=-1)
    stretches = (sums[..., width:] - sums[..., :-width]) * math.sqrt((n + width) / (n * width))
    share = _explained(stretches + means)
    return n * share / np.maximum(1 - share, 1e-12)
