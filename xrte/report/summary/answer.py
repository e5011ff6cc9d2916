"""The opening of a summary: whether there is a link, how large it is, and of what kind."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from xrte.core.spec import variables as v
from xrte.report.links import POWER, TAILS, Kind, Verdict
from xrte.report.summary import words
from xrte.report.summary.table import LISTED, Estimates, label, listed, number, p_value

_R = v.PARTIAL_CORRELATION.name
_KINDS = {
    Kind.EXTREMES: "the source's extremes act more than in proportion",
    Kind.LEVELS_OFF: "the effect levels off at the source's extremes",
    Kind.UPPER_TAIL: "the source moves the target's upper tail",
    Kind.LOWER_TAIL: "the source moves the target's lower tail",
    Kind.SPREAD: "the source acts on the target's spread",
}


def opening(cells: Estimates, verdict: Verdict) -> Iterator[str]:
    """`cells` are those of the `verdict`."""
    found = cells.marked("significant")
    if len(cells) > 1:
        yield from _of_many(cells, verdict, found)
    elif found.any():
        row = cells.values.iloc[0]
        source, target = _ends(cells)
        yield f"{source} → {target} is significant {_evidence(row, verdict)}."
        yield _size(cells, row) + _sign(row, source, target)
        yield from _kind(row, source, target)
    else:
        source, target = _ends(cells)
        yield f"{source} → {target} is not significant {_evidence(cells.values.iloc[0], verdict)}."
    if (cells.valid & ~found).any():
        yield _reach(verdict, "For the others, that" if found.any() else "That")


def testing(cells: Estimates, verdict: Verdict) -> Iterator[str]:
    """Where the estimate seems to say other than the verdict, why it did not count."""
    if "p_value" not in cells.values:
        return
    p_values, missed = cells.values["p_value"].to_numpy(), ~cells.marked("significant")
    if (aside := missed & cells.marked("set_aside") & (p_values <= verdict.family.level)).any():
        where = f" in {cells.share(aside)}" if len(cells) > 1 else ""
        yield f"The estimate's own small p-value does not count{where}: its history is too short."
    floor = 1 / (1 + cells.result.attrs.get("surrogates", 0))
    unbeaten = missed & ~aside & np.isclose(p_values, floor)
    # Among many cells some exceed every surrogate by chance.
    chance = floor * np.count_nonzero(missed & cells.valid)
    if verdict.family.needed and floor < 0.1 and unbeaten.sum() > chance + 3 * np.sqrt(chance):
        where = f" in {cells.share(unbeaten)}" if len(cells) > 1 else ""
        remedy = f"surrogates={verdict.family.needed} or more"
        yield (
            f"The estimate exceeded every surrogate{where} with no link found, but they were too "
            f"few to count. Use {remedy if len(cells) <= LISTED else 'keep_surrogates=True'}."
        )
    if cells.result.attrs.get("null") == "sign":
        yield 'With null="sign", a link that acts on the spread alone does not count.'


def _ends(cells: Estimates) -> tuple[Any, Any]:
    if cells.names_links:
        return cells.column("source")[0], cells.column("target")[0]
    return cells.result.attrs.get("source", "source"), cells.result.attrs.get("target", "target")


def _evidence(row: Any, verdict: Verdict) -> str:
    level, own = f"at the {100 * verdict.family.level:g}% level", p_value(row[verdict.tested])
    if not verdict.estimate_counts:
        return f"{level}, by the link test (p {own})"
    joint = f"p {p_value(verdict.joint_p_value())}"
    if not row["significant"]:
        return f"{level} ({joint} for the link test and the estimate together)"
    if not row["by_estimate"]:
        return f"{level}, by the link test ({joint}, allowing for two tests)"
    if row["by_test"]:
        return f"{level}, by both the link test and the estimate ({joint})"
    return f"{level}, by the estimate alone ({joint}, allowing for two tests)"


def _size(cells: Estimates, row: Any) -> str:
    if v.ERTE.name not in row or np.isnan(row[v.ERTE.name]):
        return "It has "
    units, attrs = cells.result[v.ERTE.name].attrs.get("units", ""), cells.result.attrs
    order = label(cells.result["alpha"].item())
    text = f"The transfer is {row[v.ERTE.name]:.3f} {units} at α = {order}"
    if v.ERTE_LOW.name in row and "confidence" in attrs:
        ends = f"{row[v.ERTE_LOW.name]:.3f} to {row[v.ERTE_HIGH.name]:.3f}"
        text += f" ({100 * attrs['confidence']:g}% interval {ends})"
    if not row[v.ERTE.name] > 0:
        text += ", which is below what the estimate can resolve"
    return text + ", with "


def _sign(row: Any, source: Any, target: Any) -> str:
    error = row[v.PARTIAL_CORRELATION_ERROR.name]
    size = f"partial correlation {row[_R]:.2f}, standard error {error:.2g}"
    if not row["sign"]:
        return f"no clear sign ({size})."
    sign, way = ("positive", "higher") if row["sign"] > 0 else ("negative", "lower")
    return f"a {sign} sign: higher {source} is followed by {way} {target} ({size})."


def _kind(row: Any, source: Any, target: Any) -> Iterator[str]:
    z = {tail: f"z = {row[f'{tail}_tail_z']:.1f}" for tail in TAILS}
    if row["source_sign"] > 0:
        yield (
            f"In the data's own units, the link is stronger in the tails: extreme values of "
            f"{source} act more than in proportion ({z['source']})."
        )
    elif row["source_sign"] < 0:
        yield (
            f"In the data's own units, the link is stronger in the centre: the effect levels off "
            f"at extreme values of {source} ({z['source']})."
        )
    elif row["sign"]:
        yield f"Nothing shows that extremes of {source} act out of proportion ({z['source']})."
    elif row["kind"] == Kind.CURVED and not row["by_test"]:
        yield "Its shape is one that the link test's smooth curves do not follow."
    elif row["is_curved"]:
        yield f"Its effect on the mean of {target} is curved."
    elif row["is_spread"]:
        yield f"It acts on the spread of {target}, and no effect on the mean shows."
    for sign, verb in (1, "widens"), (-1, "narrows"):
        moved = [f"{tail} tail ({z[tail]})" for tail in TAILS[1:] if row[f"{tail}_sign"] == sign]
        if moved:
            yield f"Higher {source} {verb} the {' and the '.join(moved)} of {target}."


def _of_many(cells: Estimates, verdict: Verdict, found: np.ndarray) -> Iterator[str]:
    basis = "the link test and the estimate" if verdict.estimate_counts else "the link test"
    rule = f"{words.rule(verdict.family)}, over {verdict.family.size:,} tests"
    if not found.any():
        yield f"Nothing is significant by {basis} {rule}."
        return
    yield from words.where_significant(cells, found, f" by {basis}, {rule}")
    if alone := np.count_nonzero(found & ~cells.marked("by_test")):
        yield f"The estimate alone found {alone:,} of these."

    values = cells.values[found]
    signs = {"positive": values["sign"] > 0, "negative": values["sign"] < 0}
    counts = [f"{name} in {is_so.sum():,}" for name, is_so in signs.items() if is_so.any()]
    row = values[_R].abs().idxmax()
    strongest = f"a partial correlation of {values[_R][row]:.2f}"
    if v.ERTE.name in values:
        order = label(cells.result["alpha"].item())
        strongest += f" and an erte of {number(values[v.ERTE.name][row])} at α = {order}"
    sign = f"The sign is {listed(counts)}" if counts else "No sign is clear"
    yield f"{sign}, and the strongest,{cells.place(row)}, has {strongest}."

    kinds = [(text, int((values["kind"] == kind).sum())) for kind, text in _KINDS.items()]
    if named := [f"{text} in {count:,}" for text, count in kinds if count]:
        yield f"Of these links, and in the data's own units, {listed(named)}."
    else:
        yield "Nothing shows that a link acts more, or less, in the extremes."


def _reach(verdict: Verdict, subject: str) -> str:
    text, least = f"{subject} does not show that there is no link", verdict.detectable()
    if np.isnan(least):
        return f"{text}."
    return (
        f"{text}: with these data, a straight one needs a partial correlation of about {least:.2g} "
        f"to be found {100 * POWER:g}% of the time."
    )
