"""Corrections for testing many hypotheses at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xrte.core.types import Bools, Floats


class Correction(NamedTuple):
    shares: Callable[[Floats], Floats]
    """From the ranks 1 … m of the p-values to the share of the level that each is held to."""
    step_up: bool
    """Reject up to the last p-value that passes, rather than until the first that fails."""


CORRECTIONS = {
    "none": Correction(np.ones_like, True),
    "fdr_bh": Correction(lambda ranks: ranks / len(ranks), True),
    "fdr_by": Correction(lambda ranks: ranks / len(ranks) / (1 / ranks).sum(), True),
    "holm": Correction(lambda ranks: 1 / ranks[::-1], False),
}

# p-values and thresholds are ratios of small whole numbers, and equal ones must compare equal.
_SLACK = 1 + 1e-12


def reject(p_values: Floats, level: float, method: str) -> Bools:
    """Which of one family's p-values are significant. NaN is not a test."""
    ordered = np.sort(p_values[~np.isnan(p_values)])
    passes = ordered <= _thresholds(len(ordered), level, method)
    if not CORRECTIONS[method].step_up:
        passes = np.logical_and.accumulate(passes)
    return p_values <= ordered[passes].max(initial=-1)


def surrogates_needed(p_values: Floats, surrogates: int, level: float, method: str) -> int:
    """How many surrogates the family needs, or 0 if their number is not what holds it back.

    It holds the family back if no outcome could be significant, or if the tests that beat every
    surrogate are still not. The answer is the number with which those would be.
    """
    floor = _SLACK / (1 + surrogates)
    tests, unbeaten = int((~np.isnan(p_values)).sum()), int((p_values <= floor).sum())
    if not tests or reject(p_values, level, method).any():
        return 0
    thresholds = _thresholds(tests, level, method)
    step_up = CORRECTIONS[method].step_up
    if not unbeaten and floor <= _SLACK * thresholds[-1 if step_up else 0]:
        return 0
    return int(np.ceil(1 / thresholds[max(unbeaten - 1, 0) if step_up else 0])) - 1


def studentised(erte: Floats, draws: Floats) -> tuple[Floats, Floats]:
    """The z-scores of estimates and of their surrogates, which lie along the last axis.

    The estimate counts as one more surrogate in their mean and spread, so with no link all are
    alike. Where there is nothing to test, they are -inf.
    """
    draws = np.ascontiguousarray(draws)  # The order of summation must not depend on the chunks.
    values = np.concatenate([erte[..., None], draws - draws.mean(axis=-1, keepdims=True)], axis=-1)
    values -= values.mean(axis=-1, keepdims=True)
    spread = np.sqrt((values * values).mean(axis=-1, keepdims=True))
    scores = np.divide(values, spread, out=np.full(values.shape, -np.inf), where=spread > 1e-12)
    return scores[..., 0], scores[..., 1:]


def _thresholds(tests: int, level: float, method: str) -> Floats:
    return _SLACK * level * CORRECTIONS[method].shares(np.arange(1.0, tests + 1))
