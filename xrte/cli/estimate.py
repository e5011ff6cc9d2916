"""The commands that estimate: ``transfer``, ``network`` and ``entropy``."""

import inspect
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np
import typer
import xarray as xr

import xrte
from xrte.cli import compute, output
from xrte.cli.inputs import Inputs
from xrte.cli.messages import respelled, say, tell
from xrte.cli.options import (
    ADVISED,
    AXES,
    ESTIMATING,
    OF_TRANSFER,
    PREPARING,
    READING,
    RUNNING,
    TESTING,
    Given,
    Group,
    Option,
    command,
    names,
    switch,
)
from xrte.cli.plot import save_figure
from xrte.cli.prepare import prepared
from xrte.core.spec.status import ANY, EXPECTED, Status

Files = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="FILE",
        help="NetCDF, Zarr, a text table or xlsx. A pattern in quotes joins NetCDF files.",
        show_default=False,
    ),
]

_PAIR = Group(
    "Series",
    {
        "source": Option("The series that may predict: NAME or FILE:NAME.", "NAME", required=True),
        "target": Option("The series to predict: NAME or FILE:NAME.", "NAME", required=True),
    },
)
_NODES = Group(
    "Series",
    {
        "variable": names("A node: NAME or FILE:NAME. By default, every series."),
        "along": Option("The dimension whose entries are the nodes.", "DIM"),
        "conditional": switch("Condition each pair on all the other nodes."),
    },
)
_SAMPLE = Group(
    "Series", {"variable": Option("NAME or FILE:NAME, if there is more than one.", "NAME")}
)


@command(_PAIR, *OF_TRANSFER)
def transfer(given: Given, files: Files = None) -> None:
    """Estimate how much one series' past tells of another's next value."""
    inputs = _start(files, given)
    pair = [inputs.series(given[role]) for role in ("source", "target")]
    pair, extras = _arguments(pair, inputs, given)
    _finish(_call(xrte.transfer, pair, extras, given), given)


@command(_NODES, *OF_TRANSFER)
def network(given: Given, files: Files = None) -> None:
    """Estimate the transfer entropy between every ordered pair of series."""
    inputs = _start(files, given)
    chosen = [inputs.series(name) for name in given.get("variable", [])]
    nodes, extras = _arguments(chosen or _unclaimed(inputs, given), inputs, given)
    try:
        data = xr.merge(nodes, join="exact", compat="minimal", combine_attrs="override")
    except ValueError as error:
        raise ValueError(
            "The nodes have different stamps or grids. For stamps, pass --align."
        ) from error
    _finish(_call(xrte.network, [data, [node.name for node in nodes]], extras, given), given)


@command(_SAMPLE, AXES, ESTIMATING, PREPARING, READING, RUNNING)
def entropy(given: Given, files: Files = None) -> None:
    """Estimate the Rényi entropy of a series, or with --condition what is left of it."""
    inputs = _start(files, given)
    found = [inputs.series(given["variable"])] if "variable" in given else _unclaimed(inputs, given)
    if len(found) != 1:
        listed = ", ".join(repr(series.name) for series in found[:30])
        raise ValueError(f"Pass --variable, to choose among the {len(found)} series: {listed}.")
    sample, extras = _arguments(found, inputs, given)
    function = xrte.conditional_entropy if "condition" in given else xrte.entropy
    _finish(_call(function, sample, extras, given), given)


def _start(files: Sequence[str] | None, given: Given) -> Inputs:
    """Check what would otherwise fail only after the computation, and open the files."""
    suffixes = {"output": (*output.FILES, output.STORE), "plot": output.FIGURES}
    for name in suffixes.keys() & given.keys():
        output.check_path(given[name], suffixes[name], "overwrite" in given)
    xrte.significant(xr.Dataset({"p_value": np.nan}), **TESTING.of(given))
    return Inputs(files or [], READING.of(given))


def _unclaimed(inputs: Inputs, given: Given) -> list[xr.DataArray]:
    """Every series that is not a condition or the mask."""
    references = [*given.get("condition", []), *([given["where"]] if "where" in given else [])]
    claimed = {inputs.series(reference).name for reference in references}
    return [each for each in inputs.every_series(given.get("dim")) if each.name not in claimed]


def _arguments(
    series: list[xr.DataArray], inputs: Inputs, given: Given
) -> tuple[list[xr.DataArray], Given]:
    """The prepared series, and the options that are series too."""
    conditions = [inputs.series(name) for name in given.get("condition", [])]
    mask = inputs.series(given["where"]) if "where" in given else None
    inputs.check_options_applied()
    for name in {"output", "plot"} & given.keys():
        output.check_not_input(given[name], inputs.files)

    everything, mask = prepared([*series, *conditions], mask, given)
    if compute.needs_lazy_input(given):
        everything = [each.chunk() for each in everything]
    extras = {"condition": everything[len(series) :], "where": mask}
    return everything[: len(series)], {name: extras[name] for name in extras if name in given}


def _call(
    function: Callable[..., xr.Dataset], arguments: Sequence[Any], extras: Given, given: Given
) -> xr.Dataset:
    """`function` with those of the user's options that are its own, over the paper's if asked."""
    own = list(inspect.signature(function).parameters)[len(arguments) :]
    options = {**(xrte.PAPER if "paper" in given else {}), **given, **extras, **_binned(given)}
    try:
        return function(*arguments, **{name: options[name] for name in own if name in options})
    except ValueError as error:
        blamed = str(error).partition("=")[0]
        if "paper" in given and blamed in xrte.PAPER.keys() - given.keys():
            cause = str(error).removesuffix(" Leave it out.")
            raise ValueError(f"{cause} It comes from --paper.") from error
        raise


def _binned(given: Given) -> Given:
    bins = {name: given[name] for name in ("quantiles", "bins", "edges") if name in given}
    if not bins:
        return {}
    if len(bins) > 1:
        raise ValueError("Give only one of --quantiles, --bins and --edges.")
    if given.get("estimator", "binned") != "binned":
        raise ValueError(f"--{next(iter(bins))} is for --estimator binned. Leave one of them out.")
    return {"estimator": xrte.Binned(**bins)}


def _finish(result: xr.Dataset, given: Given) -> None:
    """Compute, save, report and draw, in the order that loses least if a step fails."""
    estimate = next(iter(result.data_vars))  # Taken now, since a store does not keep the order.
    result, overwrite = compute.computed(result, given), "overwrite" in given
    if "output" in given and not output.is_store(given["output"]):
        output.save_result(result, given["output"], overwrite)
    say(respelled(xrte.summary(result, **TESTING.of(given)), ADVISED))
    if result[estimate].isnull().all():
        raise ValueError(f"Nothing could be estimated ({_flags(result)}).")
    if flags := _flags(result, ~EXPECTED):
        tell(f"Warning: the result is flagged {flags}. The summary says what to do.")
    if "plot" in given:
        save_figure(result, given["plot"], overwrite, TESTING.of(given))


def _flags(result: xr.Dataset, among: Status = ANY) -> str:
    """The names of the status flags that any cell has."""
    raised = Status(int(np.bitwise_or.reduce(result["status"].values, axis=None)))
    return ", ".join(str(flag.name).lower() for flag in raised & among)
