"""The ``simulate`` command."""

import inspect
from typing import Annotated

import typer

import xrte
from xrte.cli import output, values
from xrte.cli.messages import say
from xrte.cli.options import OVERWRITE, Given, Group, Option, command, path, whole

Process = Annotated[
    str,
    typer.Argument(
        metavar="PROCESS",
        help=f"One of {', '.join(xrte.processes.__all__)}.",
    ),
]

_SIZE = Group(
    "Size",
    {
        "n": whole("Steps in a series."),
        "runs": whole("Independent realisations, along the dimension run."),
        "seed": whole("The same seed gives the same values."),
    },
)
_COEFFICIENTS = Group(
    "Process",
    {
        "set": Option(
            "A coefficient, such as eta=0.8 or kind=square, or eta=0.2,0.5 for a dimension. "
            "May be repeated.",
            "NAME=VALUE",
            list[str],
            values.coefficients,
        )
    },
)
_SAVING = Group(
    "Saving",
    {"output": path("Save the series as .nc or .csv.", required=True), "overwrite": OVERWRITE},
)


@command(_COEFFICIENTS, _SIZE, _SAVING)
def simulate(given: Given, process: Process = "linear") -> None:
    """Simulate a process in which it is known what drives what."""
    file, overwrite, coefficients = given["output"], "overwrite" in given, given.get("set", {})
    output.check_path(file, output.FILES, overwrite)
    process = process.replace("-", "_")
    if process not in xrte.processes.__all__:
        known = ", ".join(xrte.processes.__all__)
        raise ValueError(f"There is no process {process!r}. Choose from {known}.")
    function = getattr(xrte.processes, process)
    parameters = inspect.signature(function).parameters
    settable = [name for name in parameters if name not in (*_SIZE.options, "chunks")]
    for name in coefficients:
        if name not in settable:
            raise ValueError(
                f"{process} has no {name!r} to set. Choose from {', '.join(settable)}."
            )
    for name in settable:
        if parameters[name].default is inspect.Parameter.empty and name not in coefficients:
            raise ValueError(f"{process} has no default for {name}. Pass --set {name}=VALUE.")

    data = function(**coefficients, **_SIZE.of(given))
    # In a table, a scalar coordinate would read back as one more series.
    output.save(data.reset_coords(drop=True) if output.is_table(file) else data, file, overwrite)
    sizes = ", ".join(f"{dim}: {size:,}" for dim, size in data.sizes.items())
    say(str(inspect.getdoc(function)).splitlines()[0])
    say(f"Wrote {', '.join(map(str, data.data_vars))} ({sizes}) to {file}.")
