"""The regressors that stand for all that is known without the source.

The set is xrte's own. It is a sieve: terms enter in a fixed order, as far as the rows allow, so
that the fit improves with the length of the record and nothing is selected on the data.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, zip_longest
from typing import NamedTuple

import numpy as np

from xrte.core.sample.embedding import gather
from xrte.core.scores.regression import mean, orthonormal, running_means
from xrte.core.scores.rows import Rows
from xrte.core.types import Floats

# The usual rule of thumb for a regression. It costs at most a tenth of the evidence.
ROWS_A_TERM = 10
# The cost of a fit grows with the square of its terms, so no more than these are added.
_MOST_TERMS, _LONGEST_SPAN = 48, 400
# Running means of the target span 6, 24, 96, … steps, up to this share of the record. They follow
# a slow level under noise, which a few lags cannot.
_FIRST_SPAN, _SPAN_RATIO, _SPAN_SHARE = 6, 4, 1 / 12
# The spans, in rows, of the running means of the residuals' sizes. Any GARCH(1, 1) is near a mix.
_VOLATILITY_SPANS = np.array([[3.0], [12.0], [50.0]])
# A curve that both source and target follow passes for a link unless the fit follows it too. So it
# gets about n^(1/3) kinks, in this order and in standard deviations. With three, tanh 3x passed
# for a link in 23% of 300 runs of 400 steps, and with seven in 4%.
_KNOTS = 0, -1, 1, -0.5, 0.5, -1.6, 1.6, -0.25, 0.25, -0.75, 0.75, -1.3, 1.3, -2.2, 2.2
# A condition, which is there to explain the source away, may have them all. For speed, the
# target's own past and the fit of the spread have no more than these.
_OWN_KNOTS, _SPREAD_KNOTS = 7, 1


class Term(NamedTuple):
    columns: Floats
    is_older: bool = False
    """It is part of the target's past that a transfer with these options does not see."""


class Design(NamedTuple):
    basis: Floats
    asked: int
    """How many of its columns come before the first older one."""


def mean_design(series: Sequence[Floats], rows: Rows) -> Design:
    """For the target's next value, from the (cell, feature, used) target and conditions.

    Rows with no history get nothing of the target's past, so that it can be tested itself.
    """
    target, index = series[0], rows.indices[0]
    own = [gather(target, lag[None]) for lag in index[1 : 1 + rows.history]]
    given = [gather(*pair) for pair in zip(series[1:], rows.indices[1:], strict=False)]
    terms = _as_rows_allow([np.ones((1, len(rows))), *own, *given], _mean_terms(series, rows), rows)
    terms.sort(key=lambda term: term.is_older)
    asked = sum(term.columns.shape[-2] for term in terms if not term.is_older)
    return Design(orthonormal(_side_by_side(terms, len(target))), asked)


def spread_design(series: Sequence[Floats], rows: Rows, sizes: Floats) -> Floats:
    """For the spread, from those series and the absolute values of the residuals."""
    rates = 1 - 1 / _VOLATILITY_SPANS
    rates = np.vstack([rates, [1.0]]) if rows.members > 1 else rates
    recent = running_means(sizes - mean(sizes), rates, rows.restarts)
    known = _newest(series, rows)
    optional = [
        recent,
        *(each**power for each in known for power in (1, 2)),
        *(waves for _, waves in rows.harmonics),
        *_kinks(known, rows, _SPREAD_KNOTS),
    ]
    terms = _as_rows_allow([np.ones((1, len(rows)))], map(Term, optional), rows)
    return _side_by_side(terms, len(sizes))


def _mean_terms(series: Sequence[Floats], rows: Rows) -> Iterator[Term]:
    target, index, known = series[0], rows.indices[0], _newest(series, rows)
    older = [gather(target, index[lag, None]) for lag in range(1 + rows.history, len(index))]
    trend = rows.steps[None] / rows.steps.max().clip(1) - 0.5
    yield from (Term(lag, is_older=True) for lag in older[:1])
    yield Term(trend)
    yield from (Term(waves) for order, waves in rows.harmonics if order == 1)
    yield from (Term(each * each) for each in known)
    yield from _levels(target, rows) if rows.history else ()
    yield from (Term(each * each * each) for each in known)
    yield from (Term(lag, is_older=True) for lag in older[1:])
    yield from (Term(waves) for order, waves in rows.harmonics if order > 1)
    products = (first * second for first, second in combinations(_features(known), 2))
    curves = (
        _kinks(known[: rows.history], rows, _OWN_KNOTS),
        _kinks(known[rows.history :], rows, len(_KNOTS)),
    )
    yield from (
        Term(each) for turn in zip_longest(*curves, products) for each in turn if each is not None
    )


def _features(known: Sequence[Floats]) -> list[Floats]:
    return [each[:, feature, None] for each in known for feature in range(each.shape[1])]


def _newest(series: Sequence[Floats], rows: Rows) -> list[Floats]:
    """The past values that were asked for, whose effect may be curved."""
    indices = [rows.indices[0][1 : 1 + rows.history], *rows.indices[1 : len(series)]]
    pairs = zip(series, indices, strict=True)
    return [gather(values, offset[None]) for values, index in pairs for offset in index]


def _levels(target: Floats, rows: Rows) -> Iterator[Term]:
    """Running means of the target. In a pool, the first is the member's whole mean so far."""
    rates, span = [1.0] * (rows.members > 1), _FIRST_SPAN
    while span <= np.clip(_SPAN_SHARE * len(rows) / rows.members, _FIRST_SPAN, _LONGEST_SPAN):
        rates.append(1 - 1 / span)
        span *= _SPAN_RATIO
    restarts = rows.first_of_member(rows.used[0])
    for rate in rates:
        means = running_means(target, np.array([rate]), restarts)
        yield Term(means.take(rows.indices[0][0], axis=-1), is_older=rate < 1)


def _kinks(known: Sequence[Floats], rows: Rows, most: int) -> Iterator[Floats]:
    """The distances from ever more knots, in turn for each of `known`."""
    count = min(most, round(rows.draws ** (1 / 3)) - 1 | 1)
    for knot in _KNOTS[:count]:
        yield from (np.abs(values - knot) for values in known)


def _as_rows_allow(required: list[Floats], optional: Iterator[Term], rows: Rows) -> list[Term]:
    terms = [Term(columns) for columns in required]
    room = len(rows) / ROWS_A_TERM - sum(columns.shape[-2] for columns in required)
    room = min(room, _MOST_TERMS)
    for term in optional:
        if (room := room - term.columns.shape[-2]) < 0:
            break
        terms.append(term)
    return terms


def _side_by_side(terms: Sequence[Term], cells: int) -> Floats:
    widths = [term.columns.shape[-2] for term in terms]
    design, start = np.empty((cells, sum(widths), terms[0].columns.shape[-1])), 0
    for term, width in zip(terms, widths, strict=True):
        design[:, start : start + width] = term.columns
        start += width
    return design
