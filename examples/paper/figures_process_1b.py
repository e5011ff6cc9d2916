"""Process 1.b, whose target is almost a function of its source."""

from collections.abc import Iterator

import drawing
import protocol
import xarray as xr
from experiments import Experiments
from matplotlib.figure import Figure

import xrte

_TERMS = ["I1", "I2", "I3", "I4"]


def figures(experiments: Experiments) -> Iterator[tuple[str, Figure]]:
    trials = experiments.process_1b_trials()
    yield "process_1b", _directions(experiments.process_1b())
    yield "process_1b_terms", _terms(trials)
    yield "process_1b_trials", _transfer(trials, experiments.process_1b_defaults())


def _directions(result: xr.Dataset) -> Figure:
    """The four entropies and the ERTE of each direction, at both k."""
    parts = [result.entropy.sel(term=_TERMS), result.erte.expand_dims(term=["ERTE"])]
    shown = result.drop_dims("term").assign(estimate=xr.concat(parts, "term"))
    shown["estimate"].attrs = {"long_name": "Entropy or ERTE", "units": result.erte.units}
    figure, axes = drawing.stacked(2)
    for ax, direction in zip(axes, result.direction.values, strict=True):
        one = shown.sel(direction=direction)
        xrte.plot(one, variable="estimate", ax=ax)
        ax.set_title(f"Process 1.b, {one.source.item()} → {one.target.item()}", fontsize="medium")
    return figure


def _terms(trials: xr.Dataset) -> Figure:
    """The terms as k and the source's history l grow, until I3 is above I4."""
    figure, axes = drawing.stacked(trials.sizes["l"])
    for ax, history in zip(axes, trials.l.values, strict=True):
        xrte.plot(trials.sel(l=history, term=_TERMS), "terms", ax=ax)
        ax.set_title(f"Process 1.b, A → B, l = {history}", fontsize="medium")
    return figure


def _transfer(trials: xr.Dataset, defaults: xr.Dataset) -> Figure:
    """ERTE and REA of the trials, with the exact value and what xrte's defaults give."""
    figure, (above, below) = drawing.stacked(2)
    xrte.plot(trials, ax=above)
    above.plot(defaults.alpha, defaults.erte, color="#cc79a7", lw=2.5, label="xrte's defaults")
    exact = xrte.exact.transfer(protocol.process_1b(n=10), "A", "B", alpha=protocol.ALPHA)
    drawing.add_reference(above, exact["rte"])
    above.set_title("Process 1.b, A → B", fontsize="medium")
    xrte.plot(trials, "rea", ax=below)
    below.set_title("")
    return figure
