"""The estimators. A new one is an `Estimator`, an entry here and one in `xrte.core.spec.traits`."""

from xrte.core.estimators.estimator import Estimator
from xrte.core.estimators.gaussian import Gaussian
from xrte.core.estimators.knn import Leonenko
from xrte.core.estimators.ksg import Kraskov
from xrte.core.estimators.symbols import Symbols
from xrte.core.spec.defaults import EstimatorName

ESTIMATORS: dict[EstimatorName, type[Estimator]] = {
    "knn": Leonenko,
    "binned": Symbols,
    "discrete": Symbols,
    "ksg": Kraskov,
    "gaussian": Gaussian,
}
