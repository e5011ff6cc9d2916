"""The exact transfer entropy of a process whose equations are known."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xrte.core import checks
from xrte.core.spec.defaults import ALPHA, TERMS
from xrte.core.types import Floats
from xrte.exact._curved import curved_transfer
from xrte.exact._entropy import Numbers, in_units, standard_normal
from xrte.exact._var import VAR, Column, resolved
from xrte.labelled.arguments import axis

# The sources of each linear process in `xrte.processes`, and the names of their couplings.
_SOURCES = {"linear": {"A": "eta"}, "two_linear": {"A": "eta1", "D": "eta2"}}
# The coupling of each of the others that has an exact value.
_CURVED = {"link": "strength", "cubic": "kappa"}
_RTE = "exact Rényi transfer entropy"
_CONSTANTS = {
    "linear": {"a", "b", "noise_std"},
    "two_linear": {"a", "b", "noise_std"},
    "link": {"kind", "noise_std"},
    "cubic": {"c", "b", "noise_std"},
}


def transfer(
    process: VAR | xr.Dataset,
    source: str,
    target: str,
    *,
    condition: str | Sequence[str] | None = None,
    alpha: Numbers = ALPHA,
    lag: int | Sequence[int] = 1,
    condition_lag: int | Sequence[int] = 1,
    target_history: int = 1,
    source_history: int = 1,
    condition_history: int | Sequence[int] = 1,
    spacing: int = 1,
    standardize: bool = True,
    base: float = 2,
) -> xr.Dataset:
    """What `xrte.transfer` estimates, exactly, for a process whose equations are known.

    A row is::

        target[t] | target[t-1], target[t-1-spacing], … | conditions[t-condition_lag], …
                  | source[t-lag], source[t-lag-spacing], …

    In a linear Gaussian process each term is a normal entropy, as in `normal_entropy`::

        I1 = H(future, past, conditions)            I2 = H(past, conditions)
        I3 = H(future, past, conditions, source)    I4 = H(past, conditions, source)
        I12 = I1 - I2        I34 = I3 - I4        rte = I12 - I34        rea = rte / I12

    The order α cancels from `rte` but not from `rea`. At α = 0 the results are their limits:
    infinite terms, the same `rte`, and a `rea` of 0.

    For `xrte.processes.link`, `rte` comes from quadrature, and is NaN at orders where the
    entropies are infinite: α = 0, or α ≤ 1 / (ν + 1) with Student's noise. For
    `xrte.processes.cubic` it is known at α = 1, lag 1 and one past value of the target.

    Parameters
    ----------
    process : VAR or xarray.Dataset
        Any stable process as a `VAR`, or a Dataset from `linear`, `two_linear`, `link` or
        `cubic` in `xrte.processes`. Of a Dataset, only the attributes and the coupling
        coordinates are read: the answer is for the process as simulated, whatever has been
        done to its values since.
    source, target : str
        The names of two series.
    condition : str or list of str, optional
        Series to condition on.
    alpha : float or list of float
        Rényi orders, at least 0. A list gives a dimension.
    lag : int or list of int
        Steps from the newest source value to the target value. A list gives a dimension.
    condition_lag : int or list of int
        The same for the conditions: one value, or one for each.
    target_history, source_history : int
        The number of past values, the paper's r and l.
    condition_history : int or list of int
        The paper's s: one value, or one for each condition.
    spacing : int
        Steps between the values of a history.
    standardize : bool
        Scale each series to unit variance. This changes the terms and `rea`, but not `rte`.
        The paper's figures have False.
    base : float
        Base of the logarithm: 2 for bits, ``math.e`` for nats.

    Returns
    -------
    xarray.Dataset
        `rte` and `rea` over (couplings, lag, alpha), and `entropy` with `term` as well.
        `rea` is a fraction of I12, and can be read as one only where I34 is positive.
        `link` and `cubic` give `rte` alone.

    References
    ----------
    Tabachová, Jizba, Lavička and Paluš (2026), arXiv:2601.01497.

    Examples
    --------
    >>> from xrte import exact, processes
    >>> ds = processes.linear(eta=[0.2, 0.5, 0.8])
    >>> exact.transfer(ds, "A", "B", alpha=1)["rte"].values.round(4)
    array([0.1331, 0.5464, 0.9526])
    """
    described, couplings = _describe(process)
    conditions = _conditions(source, target, condition)
    n = len(conditions)
    orders, lags = axis("alpha", alpha, least=0), axis("lag", lag, checks.whole, 0)
    options: dict[str, Any] = {
        "target_history": checks.whole("target_history", target_history, 1),
        "source_history": checks.whole("source_history", source_history, 1),
        "condition_lag": list(checks.per_condition("condition_lag", condition_lag, n, 0)),
        "condition_history": list(
            checks.per_condition("condition_history", condition_history, n, 1)
        ),
        "spacing": checks.whole("spacing", spacing, 1),
        "standardize": int(checks.flag("standardize", standardize)),
    }
    attrs = {"source": source, "target": target, "condition": ", ".join(conditions), **options}
    attrs = {key: value for key, value in attrs.items() if value not in ("", [])}
    attrs["base"] = checks.base(base)
    if described.get("process") in _CURVED:
        nats = curved_transfer(described, (source, target), couplings[0], lags, orders, options)
        return xr.Dataset({"rte": in_units(nats, base, _RTE)}, attrs=attrs)

    def history(name: str, newest: int, length: int) -> list[Column]:
        return [(name, newest + step * options["spacing"]) for step in range(length)]

    known = history(target, 1, options["target_history"])
    for each in map(history, conditions, options["condition_lag"], options["condition_history"]):
        known += each

    def log_volumes(*cell: Any) -> Floats:
        *strengths, newest = cell
        added = history(source, int(newest), options["source_history"])
        model = process if isinstance(process, VAR) else _driven_target(described, strengths)
        return _log_volumes(model, (target, 0), known, added, standardize)

    volumes = xr.apply_ufunc(
        log_volumes, *couplings, lags, output_core_dims=[["term"]], vectorize=True
    ).assign_coords(term=list(TERMS))
    result = _results(volumes, len(known), options["source_history"], orders, base)
    return result.assign_attrs(attrs)


def _describe(process: VAR | xr.Dataset) -> tuple[Mapping[str, Any], list[xr.DataArray]]:
    """The constants of a simulated process, and its couplings. A `VAR` has neither."""
    if isinstance(process, VAR):
        return {}, []
    attrs = process.attrs if isinstance(process, xr.Dataset) else {}
    kind = str(attrs.get("process"))
    if kind not in _CONSTANTS or not _CONSTANTS[kind] <= attrs.keys():
        raise ValueError(
            "process is not known to be linear and Gaussian, or to have an exact value otherwise. "
            f"Pass an xrte.exact.VAR, or a Dataset from one of {', '.join(_CONSTANTS)} in "
            "xrte.processes with its attributes intact."
        )
    couplings = []
    for name in [_CURVED[kind]] if kind in _CURVED else _SOURCES[kind].values():
        if name not in process.coords:
            raise ValueError(
                f"process has lost its coordinate {name!r}, which holds the coupling. "
                "Pass the Dataset as it was made, or select from it without drop=True."
            )
        strengths = process[name].variable.to_base_variable().compute()
        couplings.append(xr.DataArray(strengths, coords={name: strengths}))
    return attrs, couplings


def _driven_target(attrs: Mapping[str, Any], strengths: list[float]) -> VAR:
    """Independent first-order sources, which all drive B."""
    sources = _SOURCES[attrs["process"]]
    coefficients = np.diag([*[attrs["a"]] * len(sources), attrs["b"]])
    coefficients[-1, :-1] = strengths
    variances = [*[1.0] * len(sources), attrs["noise_std"] ** 2]
    return VAR([*sources, "B"], coefficients, np.diag(variances))


def _conditions(source: str, target: str, condition: Any) -> list[str]:
    """The names of the conditions, once all the names are known to be names."""
    conditions = [] if condition is None else [condition]
    if isinstance(condition, list | tuple):
        conditions = list(condition)
    for name in (source, target, *conditions):
        if not isinstance(name, str):
            raise ValueError(
                f"Series must be given by name, but one is a {type(name).__name__}. "
                'Pass strings such as "A".'
            )
    if source == target:
        raise ValueError(f"source and target are both {source!r}. Name two different series.")
    return conditions


def _log_volumes(
    process: VAR, future: Column, known: list[Column], added: list[Column], standardize: bool
) -> Floats:
    """Half the log-determinant of the covariance in each term."""
    columns = [*known, *added, future]
    for name, back in columns:
        if columns.count((name, back)) > 1:
            raise ValueError(
                f"A row holds {name}[t-{back}] twice, so it has no density. "
                "Drop that condition, or change condition_lag."
            )
    spread, correlation = resolved(process._covariance(columns))

    def chain(chosen: list[int]) -> Floats:
        """The log standard deviation of each chosen column, given those before it."""
        pivots = np.diag(np.linalg.cholesky(correlation[np.ix_(chosen, chosen)]))
        return np.log(pivots if standardize else pivots * spread[chosen])

    without, given = chain([*range(len(known)), -1]), chain(list(range(len(columns))))
    return np.array(
        [without.sum(), without[:-1].sum(), given.sum(), given[:-1].sum(), without[-1], given[-1]]
    )


def _results(
    volumes: xr.DataArray, known: int, added: int, alpha: xr.DataArray, base: float
) -> xr.Dataset:
    """The variables of the result, for rows with `known` past columns and `added` of the source."""
    widths = xr.DataArray([known + 1, known, known + added + 1, known + added, 1, 1], dims="term")
    entropy = (volumes + widths * standard_normal(alpha)).transpose(..., "term", *alpha.dims)
    i12 = entropy.sel(term="I12", drop=True)
    # From the volumes, where α has already cancelled: at α = 0 the terms would give inf - inf.
    rte = volumes.sel(term="I12", drop=True) - volumes.sel(term="I34", drop=True)
    rte = rte + xr.zeros_like(alpha)
    return xr.Dataset(
        {
            "rte": in_units(rte, base, _RTE),
            "rea": (rte / i12).assign_attrs(
                long_name="exact relative explanation added", units="1"
            ),
            "entropy": in_units(entropy, base, "exact Rényi entropy"),
        }
    )
