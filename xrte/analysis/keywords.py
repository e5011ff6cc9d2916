"""The options of `transfer`, for the functions that pass them on."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypedDict, TypeVar, cast

import xarray as xr
from numpy.typing import ArrayLike

from xrte.analysis.transfer import transfer
from xrte.core.spec.defaults import Binned
from xrte.labelled.series import Series

Function = TypeVar("Function", bound=Callable[..., Any])

_SIGNATURE = inspect.signature(transfer)


class EntropyKeywords(TypedDict, total=False):
    dim: Hashable | None
    alpha: ArrayLike
    k: ArrayLike | str
    estimator: str | Binned
    metric: str
    theiler: int | str
    ties: str
    seed: int
    where: xr.DataArray | None
    pool: Hashable | Sequence[Hashable] | None
    feature_dim: Hashable | None
    gaps: str
    base: float
    progress: bool | None


class TransferKeywords(EntropyKeywords, total=False):
    condition: Series | Sequence[Series] | None
    lag: ArrayLike
    condition_lag: int | Sequence[int]
    target_history: int
    source_history: int
    condition_history: int | Sequence[int]
    spacing: int
    standardize: bool
    null: str
    surrogates: int
    stop_after: int | None
    shift_period: int | None
    block_length: int | None


def takes(keywords: type, *, without: Sequence[str] = ()) -> Callable[[Function], Function]:
    """Spell out a function's ``**options`` in its signature, for `help`, and refuse any other."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        names = keywords.__annotations__.keys() - set(without) - set(signature.parameters)
        passed = [parameter for name, parameter in _SIGNATURE.parameters.items() if name in names]
        spelled_out = signature.replace(parameters=[*own, *passed])

        @functools.wraps(function)
        def checked(*args: Any, **kwargs: Any) -> Any:
            spelled_out.bind(*args, **kwargs)
            return function(*args, **kwargs)

        checked.__signature__ = spelled_out  # type: ignore[attr-defined]
        return cast(Function, checked)

    return decorate


def with_defaults(options: Mapping[str, Any]) -> dict[str, Any]:
    """`options`, and `transfer`'s default for each that is not among them."""
    return {name: p.default for name, p in _SIGNATURE.parameters.items()} | dict(options)
