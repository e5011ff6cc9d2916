"""Finding the parents of each node of a network, and their lags."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Unpack

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from xrte.analysis.network import windows
from xrte.analysis.signatures import takes, with_defaults
from xrte.inputs.nodes import Nodes
from xrte.labelled.keywords import SEARCHED, TransferKeywords

_OF_THE_TEST = "surrogates", "stop_after", "keep_surrogates", "shift_period", "block_length"


@takes(TransferKeywords, without=[*SEARCHED, *_OF_THE_TEST], alpha=1)
def discover(
    data: xr.Dataset | xr.DataArray | pd.DataFrame,
    variables: Sequence[str] | str | None = None,
    *,
    along: Hashable | None = None,
    max_lag: int = 3,
    level: float = 0.05,
    allowed: xr.DataArray | pd.DataFrame | ArrayLike | None = None,
    window: int | None = None,
    step: int | None = None,
    **options: Unpack[TransferKeywords],
) -> xr.Dataset:
    """Find which nodes drive each node directly, and at which lags.

    For each target, the candidates are all the nodes at lags 1 to `max_lag`, its own included.
    The search adds a candidate that tells something of the target beyond the parents it has so
    far, and drops a parent that the others make needless. It ends with::

        link[source=i, target=j, lag=l]  ⇔  transfer(node i at lag l, node j | j's other parents)
                                            has a p-value of at most level / candidates

    Each candidate is tested with a smooth fit as well as with the estimator, which finds weak and
    simple links too. A driver that is not among the nodes or the conditions can still pass for a
    link.

    Parameters
    ----------
    data, variables, along
        The nodes, as in `xrte.network`.
    max_lag
        The longest lag to try, in steps.
    level
        The chance that a target is given any false parent.
    allowed
        False for the links that are known to be impossible. It is boolean along ``source``,
        ``target`` and perhaps ``lag``; the rows of a DataFrame or an array are the sources. A
        target's own past is always allowed for, even where it is not to be reported.
    window, step
        Search again in each window, as in `xrte.network`.
    **options
        As in `xrte.transfer`, but `alpha` is 1 by default, and a list gives a search for each
        order. A `condition` is given in every test.

    Returns
    -------
    xarray.Dataset
        ``link``, ``erte``, ``p_value``, ``n_samples`` and ``status`` along ``source``, ``target``
        and ``lag``. Each estimate is given the target's other parents. The p-value is that of one
        test, and is coarse unless it is small. Links that are not ``allowed`` are NaN. It is lazy
        if the input is, with the targets as separate tasks.

    References
    ----------
    Lizier and Rubinov (2012), Multivariate construction of effective computational networks.

    Examples
    --------
    >>> import xrte
    >>> ds = xrte.processes.linear(eta=0.5, n=1000)
    >>> result = xrte.discover(ds, max_lag=2)
    >>> result.link.sel(source="A", target="B").values
    array([ True, False])
    """
    from xrte.labelled.discovery_call import estimate_parents  # numba is slow to import

    nodes = Nodes.of(data, variables, along, options)
    given = with_defaults(options)
    return estimate_parents(nodes, given, max_lag, level, allowed, windows(window, step))
