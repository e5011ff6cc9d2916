"""From estimates and their surrogates to statements about significance and reliability."""

from collections.abc import Iterable

import numpy as np

from xrte.core.spec.status import Violation
from xrte.core.types import Floats

# Estimates closer than this, in nats, differ by round-off alone, and count as tied.
_TIE = 1e-12


def significance(
    observed: Floats, batches: Iterable[Floats], stop_after: int | None
) -> dict[str, np.ndarray]:
    """Compare a table of estimates with batches of surrogates of it.

    With `stop_after` = h, an entry stops at the surrogate L that is the h-th to reach the
    observed value, and its p-value is h / L (Besag and Clifford, 1991). Each entry uses its own L
    surrogates only, and no more batches are drawn once all have stopped.
    """
    limit = np.inf if stop_after is None else stop_after
    drawn, reached = [], np.zeros(observed.shape, np.int64)
    for batch in batches:
        drawn.append(batch)
        reached += (batch >= observed - _TIE).sum(axis=0)
        # The last column of a table is there for the reliability conditions alone.
        if ((reached >= limit) | np.isnan(observed))[:, :-1].all():
            break

    surrogates = np.concatenate(drawn)
    hits = surrogates >= observed - _TIE
    used = hits.cumsum(axis=0) - hits < limit
    count, reached = used.sum(axis=0), (hits & used).sum(axis=0)
    mean = np.where(used, surrogates, 0).sum(axis=0) / count
    erte = observed - mean
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.sqrt((np.where(used, surrogates - mean, 0) ** 2).sum(axis=0) / (count - 1))
        z_score = np.where(spread > _TIE, erte / spread, np.nan)
    p_value = np.where(reached >= limit, reached / count, (1 + reached) / (1 + count))
    undefined = np.isnan(erte)
    return {
        "erte": erte,
        "p_value": np.where(undefined, np.nan, p_value),
        "z_score": z_score,
        "n_surrogates": np.where(undefined, 0, count),
    }


def reliability(entropy: Floats, rte: Floats) -> dict[str, np.ndarray]:
    """The three conditions of Tabachová et al., from the six terms and the table of RTE."""
    shannon = rte[:, -1:]
    violations = (
        (entropy[:4] < 0).any(axis=0) * int(Violation.NEGATIVE_ENTROPY)
        + (entropy[4:] < 0).any(axis=0) * int(Violation.NEGATIVE_CONDITIONAL_ENTROPY)
        + ((shannon < 0) & ~np.isnan(rte)) * int(Violation.NEGATIVE_SHANNON_TRANSFER)
    )
    return {"violations": violations, "reliable": (violations == 0) & ~np.isnan(rte + shannon)}
