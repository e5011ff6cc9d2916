"""How an estimate stands among its S surrogates, of which R reach it.

    erte = rte - mean(surrogates)        p = (1 + R) / (1 + S)        z = erte / sd(surrogates)

The first is the effective transfer entropy of Marschinski and Kantz (2002).
"""

import numpy as np

from xrte.core.inference.monte_carlo import TIE, MonteCarloTest
from xrte.core.spec import variables
from xrte.core.spec.variables import Values


def significance(test: MonteCarloTest) -> Values:
    """ERTE, its p-value and its z-score.

    An entry that stopped at the surrogate L, the h-th to reach it, has the p-value h / L (Besag
    and Clifford, 1991).
    """
    used, count, mean = test.used, test.count, test.mean
    reached, erte = (test.reaching & used).sum(axis=0), test.observed - mean
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = (np.where(used, test.draws - mean, 0) ** 2).sum(axis=0)
        spread = np.sqrt(squares / (count - 1))
        z_score = np.where(spread > TIE, erte / spread, np.nan)
    stopped = reached >= (test.stop_after or np.inf)
    p_value = np.where(stopped, reached / count, (1 + reached) / (1 + count))
    undefined = np.isnan(erte)
    return {
        variables.ERTE: erte,
        variables.P_VALUE: np.where(undefined, np.nan, p_value),
        variables.Z_SCORE: z_score,
        variables.N_SURROGATES: np.where(undefined, 0, count),
    }
