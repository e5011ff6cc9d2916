"""How an estimate stands among its surrogates."""

import numpy as np

from xrte.core.inference.replicates import TIE, Replicates
from xrte.core.spec import variables
from xrte.core.spec.variables import Values


def significance(replicates: Replicates) -> Values:
    """ERTE, its p-value and its z-score.

    An entry that stopped at the surrogate L, the h-th to reach it, has the p-value h / L (Besag
    and Clifford, 1991).
    """
    used, count, mean = replicates.used, replicates.count, replicates.mean
    reached, erte = (replicates.reaching & used).sum(axis=0), replicates.observed - mean
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = (np.where(used, replicates.draws - mean, 0) ** 2).sum(axis=0)
        spread = np.sqrt(squares / (count - 1))
        z_score = np.where(spread > TIE, erte / spread, np.nan)
    stopped = reached >= (replicates.stop_after or np.inf)
    p_value = np.where(stopped, reached / count, (1 + reached) / (1 + count))
    undefined = np.isnan(erte)
    return {
        variables.ERTE: erte,
        variables.P_VALUE: np.where(undefined, np.nan, p_value),
        variables.Z_SCORE: z_score,
        variables.N_SURROGATES: np.where(undefined, 0, count),
    }
