"""The ``plot`` command, and the figure that the other commands draw."""

import io
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
import xarray as xr

import xrte
from xrte.cli import output, values
from xrte.cli.messages import say
from xrte.cli.options import OVERWRITE, TESTING, Given, Group, Option, command, path

_DOTS_PER_INCH = 150

Result = Annotated[
    Path,
    typer.Argument(metavar="RESULT", help="A result saved as .nc or .zarr.", show_default=False),
]

_DRAWING = Group(
    "Drawing",
    {
        "kind": Option(
            "curve, terms, rea, scan, time, pointwise, lag, map, matrix or graph. "
            "By default, the one that fits.",
            "NAME",
        ),
        "variable": Option("The variable to draw, if not the main estimate.", "NAME"),
        "select": Option(
            "Draw a part of the result, such as alpha=1 or lag=1..6. May be repeated.",
            "DIM=LABELS",
            list[str],
            values.pairs,
        ),
    },
)
_SAVING = Group(
    "Saving",
    {"output": path("A .png, .pdf or .svg. By default, RESULT as .png."), "overwrite": OVERWRITE},
)


@command(_DRAWING, TESTING, _SAVING)
def plot(given: Given, result: Result) -> None:
    """Draw a saved result."""
    if output.is_table(result):
        raise ValueError(f"{result} is a table, which cannot be drawn. Save as .nc or .zarr.")
    with xrte.read(result) as data:
        if "xrte_format" not in data.attrs:
            raise ValueError(
                f"{result} is not a result of xrte. Give the .nc or .zarr that --output saved."
            )
        file, overwrite = given.get("output", result.with_suffix(".png")), "overwrite" in given
        output.check_path(file, output.FIGURES, overwrite)
        output.check_not_input(file, [result.expanduser()])
        for dim, text in given.get("select", {}).items():
            data = _selected(data, dim, text)
        drawing = {name: given[name] for name in ("kind", "variable") if name in given}
        save_figure(data, file, overwrite, drawing | TESTING.of(given))
    say(f"Wrote {file}.")


def save_figure(result: xr.Dataset, file: Path, overwrite: bool, options: Given) -> None:
    import matplotlib  # Slow to import

    matplotlib.use("agg")  # A batch job has no display.
    from matplotlib import pyplot

    figure = np.ravel(xrte.plot(result, **options))[0].figure
    drawn = io.BytesIO()  # On a full disk, matplotlib's PDF writer would hide the cause.
    try:
        figure.savefig(drawn, format=file.suffix[1:], dpi=_DOTS_PER_INCH, bbox_inches="tight")
    finally:
        pyplot.close(figure)
    with output.atomically(file, overwrite) as draft:
        draft.write_bytes(drawn.getvalue())


def _selected(result: xr.Dataset, dim: str, text: str) -> xr.Dataset:
    if dim not in result.dims:
        known = ", ".join(map(str, result.dims)) or "none"
        raise ValueError(f"The result has no dimension {dim!r} to select along. It has {known}.")
    labels = result[dim].values
    if labels.dtype.kind in "iuf":
        wanted = values.numbers([text])
    else:
        wanted = text.split(",") if "," in text and text not in labels else text
    try:
        return result.sel({dim: wanted})
    except (KeyError, TypeError, ValueError):
        known = ", ".join(map(str, labels[:30])) + (", …" if len(labels) > 30 else "")
        raise ValueError(f"The result has no {dim} {text}. Choose from {known}.") from None
