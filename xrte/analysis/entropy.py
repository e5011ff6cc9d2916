"""Rényi entropy, conditional entropy and mutual information of simultaneous values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

import xarray as xr

from xrte.analysis.signatures import takes, with_defaults
from xrte.core.spec.variables import CONDITIONAL_ENTROPY, ENTROPY, MUTUAL_INFORMATION
from xrte.inputs.series import Series, as_list
from xrte.labelled.keywords import EntropyKeywords


@takes(EntropyKeywords)
def entropy(x: Series, **options: Unpack[EntropyKeywords]) -> xr.Dataset:
    """Estimate the Rényi entropy of a series or of a vector sample, in the data's own units.

    For a density f it is::

        H(x) = log(∫ f^α) / (1 - α)

    with Shannon's entropy as the limit at α = 1. For symbols the integral is a sum.

    Parameters
    ----------
    x
        The sample, along `dim`. With `feature_dim`, each value is a vector.
    **options
        As in `xrte.transfer`. The estimator is ``"knn"``, ``"binned"`` or ``"discrete"``.

    Returns
    -------
    xarray.Dataset
        ``entropy``, ``n_samples`` and ``status``, broadcast over the other dimensions, and lazy
        if `x` is.

    References
    ----------
    Tabachová, Jizba, Lavička and Paluš, arXiv:2601.01497, "Estimation of RTE".

    Examples
    --------
    >>> import numpy as np, xrte
    >>> x = np.random.default_rng(0).uniform(0, 8, 20_000)  # 3 bits at every α
    >>> xrte.entropy(x, alpha=[1, 2]).entropy.values.round(1)
    array([3., 3.])
    """
    from xrte.labelled.information_call import estimate_information  # numba is slow to import

    return estimate_information(ENTROPY, with_defaults(options), x)


@takes(EntropyKeywords)
def conditional_entropy(
    x: Series, condition: Series | Sequence[Series], **options: Unpack[EntropyKeywords]
) -> xr.Dataset:
    """Estimate the Rényi entropy that is left in x once the conditions z are known.

    ::

        H(x | z) = H(x, z) - H(z)

    Parameters
    ----------
    x
        The sample, along `dim`.
    condition
        One series or a list of them, taken at the same times as `x`.
    **options
        As in `xrte.entropy`.

    Returns
    -------
    xarray.Dataset
        ``conditional_entropy`` in the units of `x`, ``n_samples`` and ``status``.

    References
    ----------
    Tabachová, Jizba, Lavička and Paluš, arXiv:2601.01497, the appendix on information theory.

    Examples
    --------
    >>> import numpy as np, xrte
    >>> z, noise = np.random.default_rng(0).normal(size=(2, 20_000))  # the noise has 2.05 bits
    >>> result = xrte.conditional_entropy(5 * z + noise, z, alpha=1)
    >>> round(float(result.conditional_entropy))
    2
    """
    from xrte.labelled.information_call import estimate_information

    if not as_list(condition):
        raise ValueError("There is no condition. Pass one, or call xrte.entropy.")
    return estimate_information(CONDITIONAL_ENTROPY, with_defaults(options), x, as_list(condition))


@takes(EntropyKeywords)
def mutual_information(
    x: Series,
    y: Series,
    *,
    condition: Series | Sequence[Series] | None = None,
    **options: Unpack[EntropyKeywords],
) -> xr.Dataset:
    """Estimate the Rényi mutual information of x and y, given any conditions z.

    ::

        I(x; y | z) = H(x, z) + H(y, z) - H(x, y, z) - H(z)

    Away from α = 1 it can be negative. No surrogate mean is subtracted.

    Parameters
    ----------
    x, y
        The samples, along `dim`.
    condition
        One series or a list of them, taken at the same times.
    **options
        As in `xrte.entropy`.

    Returns
    -------
    xarray.Dataset
        ``mutual_information``, ``n_samples`` and ``status``.

    References
    ----------
    Tabachová, Jizba, Lavička and Paluš, arXiv:2601.01497, the appendix on information theory.

    Examples
    --------
    >>> import numpy as np, xrte
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 20_000))  # they share half a bit
    >>> round(float(xrte.mutual_information(x, x + noise, alpha=1).mutual_information), 1)
    0.5
    """
    from xrte.labelled.information_call import estimate_information

    given = with_defaults(options)
    return estimate_information(MUTUAL_INFORMATION, given, x, as_list(condition), y)
