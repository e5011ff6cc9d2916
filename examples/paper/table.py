"""The table of relative explanation added, beside the published one."""

from pathlib import Path

import pandas as pd
from experiments import Experiments
from protocol import Link

TOLERANCE = 2
"""In percentage points. The published values are whole numbers, and means of 30 random runs."""

_ROW = ["process", "source", "condition", "coupling", "k"]


def compare(experiments: Experiments) -> pd.DataFrame:
    """A row for each published cell, with that value, ours and its scatter, in percent."""
    wide = pd.read_csv(Path(__file__).with_name("published_rea.csv"), comment="#")
    cells = wide.fillna({"condition": ""}).melt(_ROW, var_name="alpha", value_name="published")
    cells = cells.dropna().astype({"alpha": float}).set_index([*_ROW, "alpha"]).sort_index()
    cells["ours"] = cells["scatter"] = float("nan")
    for (process, source, condition, coupling, k), row in cells.groupby(_ROW):
        result = experiments.transfer(process, Link(source, condition or None))
        varied = {dim: coupling for dim in ("eta", "kappa") if dim in result.dims}
        rea = result.rea.sel(direction="forward", k=k, alpha=row.index.unique("alpha"), **varied)
        cells.loc[row.index, "ours"] = 100 * rea.mean("run", skipna=False).values
        cells.loc[row.index, "scatter"] = 100 * rea.std("run", ddof=1).values
    return cells.assign(difference=cells.ours - cells.published)


def markdown(cells: pd.DataFrame) -> str:
    """A table for each k, whose cells read "ours (published)"."""
    lines = []
    for k in sorted(cells.index.unique("k"), reverse=True):
        part = cells.xs(k, level="k")
        orders = [f"α = {alpha:g}" for alpha in part.index.unique("alpha")]
        lines += [f"k = {k}:", "", _line(["Process", "Source", "Coupling", *orders])]
        lines.append(_line(["---", "---", *["--:"] * (1 + len(orders))]))
        for (process, source, condition, coupling), row in part.groupby(_ROW[:-1]):
            values = [f"{cell.ours:.1f} ({cell.published:.0f})" for cell in row.itertuples()]
            lines.append(_line([process, Link(source, condition), coupling, *values]))
        lines.append("")
    return "\n".join(lines)


def _line(entries: list[object]) -> str:
    return f"| {' | '.join(map(str, entries))} |"
