"""``.rte`` on Datasets and DataArrays. Its methods resolve names and call the public functions."""

import inspect
from collections.abc import Callable
from typing import Any

import xarray as xr

from xrte.analysis.calibrate import calibrate
from xrte.analysis.contrast import contrast
from xrte.analysis.discover import discover
from xrte.analysis.entropy import conditional_entropy, entropy, mutual_information
from xrte.analysis.graphs import edges, net_senders, to_networkx
from xrte.analysis.link_test import link_test
from xrte.analysis.markov_order import markov_order
from xrte.analysis.net_transfer import net_transfer
from xrte.analysis.network import network
from xrte.analysis.pointwise import pointwise, transfer_by_quantile
from xrte.analysis.response import response
from xrte.analysis.rolling_transfer import rolling_transfer
from xrte.analysis.significant import significant
from xrte.analysis.transfer import transfer
from xrte.inputs.series import lookup
from xrte.labelled.provenance import remember_files
from xrte.prepare.anomalies import anomalies
from xrte.prepare.box import box, box_mean
from xrte.report.plots import plot
from xrte.report.summary.compose import summary
from xrte.store.write import write

# The arguments that may be given as the name of a variable or coordinate.
_NAMED = {"source", "target", "condition", "where", "a", "b", "x", "y"}


def _twin(function: Callable[..., Any], *, takes_self: bool) -> Callable[..., Any]:
    """A method with the signature and help of `function`.

    With `takes_self`, the object that the accessor is on is the function's first argument.
    """
    signature = inspect.signature(function)

    def method(self: "_Accessor", *args: Any, **kwargs: Any) -> Any:
        call = signature.bind(*([self._data] if takes_self else []), *args, **kwargs)
        for name in _NAMED.intersection(call.arguments):
            call.arguments[name] = _resolve(self._data, name, call.arguments[name])
        result = function(*call.args, **call.kwargs)
        if isinstance(result, xr.Dataset):  # Of a Zarr store, xarray tells the Dataset alone.
            remember_files(result, self._data)
        return result

    own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    rest = list(signature.parameters.values())[takes_self:]
    method.__signature__ = signature.replace(parameters=[own, *rest])  # type: ignore[attr-defined]
    method.__name__ = method.__qualname__ = function.__name__
    method.__doc__ = function.__doc__
    return method


def _resolve(data: xr.Dataset | xr.DataArray, role: str, value: Any) -> Any:
    """`value` with each name in it replaced by that variable of `data`."""
    if isinstance(value, list | tuple) and role == "condition":
        return [_resolve(data, role, entry) for entry in value]
    return lookup(data, role, value) if isinstance(value, str) else value


class _Accessor:
    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data

    def __getattr__(self, name: str) -> Any:
        methods = ", ".join(entry for entry in dir(type(self)) if not entry.startswith("_"))
        raise AttributeError(
            f".rte is xrte's accessor, which has no {name!r}. It has {methods}. "
            'For the variable of that name in a result, write result["rte"].'
        )

    def __repr__(self) -> str:
        return '<xrte accessor; the variable of that name in a result is result["rte"]>'


@xr.register_dataset_accessor("rte")
class DatasetAccessor(_Accessor):
    """xrte's functions, with series given by name or as DataArrays."""

    link_test = _twin(link_test, takes_self=False)
    response = _twin(response, takes_self=False)
    transfer = _twin(transfer, takes_self=False)
    net_transfer = _twin(net_transfer, takes_self=False)
    rolling_transfer = _twin(rolling_transfer, takes_self=False)
    pointwise = _twin(pointwise, takes_self=False)
    transfer_by_quantile = _twin(transfer_by_quantile, takes_self=False)
    entropy = _twin(entropy, takes_self=False)
    conditional_entropy = _twin(conditional_entropy, takes_self=False)
    mutual_information = _twin(mutual_information, takes_self=False)
    calibrate = _twin(calibrate, takes_self=False)
    markov_order = _twin(markov_order, takes_self=False)
    network = _twin(network, takes_self=True)
    discover = _twin(discover, takes_self=True)
    anomalies = _twin(anomalies, takes_self=True)
    box = _twin(box, takes_self=True)
    box_mean = _twin(box_mean, takes_self=True)
    summary = _twin(summary, takes_self=True)
    write = _twin(write, takes_self=True)
    significant = _twin(significant, takes_self=True)
    contrast = _twin(contrast, takes_self=True)
    edges = _twin(edges, takes_self=True)
    to_networkx = _twin(to_networkx, takes_self=True)
    net_senders = _twin(net_senders, takes_self=True)
    plot = _twin(plot, takes_self=True)


@xr.register_dataarray_accessor("rte")
class DataArrayAccessor(_Accessor):
    """xrte's functions, with this array as their first argument."""

    link_test = _twin(link_test, takes_self=True)
    response = _twin(response, takes_self=True)
    transfer = _twin(transfer, takes_self=True)
    net_transfer = _twin(net_transfer, takes_self=True)
    rolling_transfer = _twin(rolling_transfer, takes_self=True)
    pointwise = _twin(pointwise, takes_self=True)
    transfer_by_quantile = _twin(transfer_by_quantile, takes_self=True)
    entropy = _twin(entropy, takes_self=True)
    calibrate = _twin(calibrate, takes_self=True)
    markov_order = _twin(markov_order, takes_self=True)
    conditional_entropy = _twin(conditional_entropy, takes_self=True)
    mutual_information = _twin(mutual_information, takes_self=True)
    anomalies = _twin(anomalies, takes_self=True)
    box = _twin(box, takes_self=True)
    box_mean = _twin(box_mean, takes_self=True)
    network = _twin(network, takes_self=True)
    discover = _twin(discover, takes_self=True)
