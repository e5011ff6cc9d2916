"""A result in words."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import xarray as xr

from xrte.analysis.significant import is_discovery
from xrte.core.spec.variables import PARTIAL_CORRELATION, SCORES
from xrte.messages.console import Text
from xrte.report import links, verdicts
from xrte.report.summary import answer, axis, contrasts, networks, pointwise, words
from xrte.report.summary.table import Estimates, link_table, table
from xrte.report.verdicts import Family

_Parts = tuple[list[str], list[str], list[list[str]]]
"""The opening sentences, the tables, and paragraphs of notes."""

_NEEDED = {
    "difference": {"low", "high", "p_value"},
    PARTIAL_CORRELATION.name: {"status", *(each.name for each in SCORES)},
}
_WIDTH = 88
# A character for private use, which stands in for a space that must not end a line.
_GLUE = "\ue000"


def summary(result: xr.Dataset, *, level: float | None = None, method: str = "auto") -> str:
    """Say in words what a result shows, and give a short table of it.

    It opens with whether there is a link, how large it is and of what kind. One verdict rests on
    both the link test and the estimate nearest α = 1, which share the level 60:40. If the estimate
    has too few surrogates for its share, the link test has it all. The warnings that apply to these
    data come last. The words may change between versions: take numbers from the result itself.

    Parameters
    ----------
    result
        A result of `xrte.transfer` or any function like it, or a selection from one. A lazy
        result is computed and not kept, so compute or write it first if you need it again.
    level, method
        As in `xrte.significant`. All the cells of `result` are one family, as in `xrte.plot`. Each
        kind of difference is a family of its own. A result with no p-values refuses them.

    Returns
    -------
    str
        The text. As the last expression in a notebook or a REPL, it shows without quotes.

    Examples
    --------
    >>> import xrte
    >>> ds = xrte.processes.linear(eta=0.5, n=2000)
    >>> text = xrte.summary(ds.rte.transfer("A", "B", alpha=[1, 2]))
    >>> text.splitlines()[0]
    'Rényi transfer entropy from A to B'
    >>> "A → B is significant at the 5% level" in text
    True
    """
    measure = _measure_of(result)
    verdicts.check_test(result, level, method)
    if not {"p_value", "net_p_value", "link_p_value"} & set(result):
        verdicts.refuse_test(level, method, "the result has no p-values")
    unused = ["entropy", "z_score"] if measure in ("erte", "rte") else []
    result = verdicts.with_one_net(result.drop_vars(unused, errors="ignore").compute())
    estimates = Estimates(verdicts.with_named_bands(result), measure)
    if not len(estimates):
        raise ValueError("This result holds no estimate. Check the selection.")

    compose = _of_both_tests if links.has_link_test(result) else _of_estimates
    nothing: _Parts = ["Nothing could be estimated."], [], []
    is_empty = not estimates.valid.any()
    opening, tables, notes = nothing if is_empty else compose(result, measure, level, method)
    notes.append(axis.understood(result.attrs) if tables else [])
    if "status" in result:
        status, is_link = xr.broadcast(result["status"], estimates.is_link)
        cells = status.values[is_link.values]
        notes += [[line] for line in words.statuses(cells, result.attrs, measure)]

    heading = f"{_wrapped([words.title(estimates)])}\n{_wrapped([words.settings(estimates)])}"
    parts = [heading, _wrapped(opening), *tables, *map(_wrapped, notes)]
    return Text("\n\n".join(filter(None, parts)))


def _of_both_tests(result: xr.Dataset, measure: str, level: float | None, method: str) -> _Parts:
    verdict = links.judge_links(result, level, method)
    cells = Estimates(verdict.cells, PARTIAL_CORRELATION.name)
    found, found_at = cells.marked("significant"), verdict.found.variable
    opening = [*answer.opening(cells, verdict), *words.caveats(cells, found)]
    tables, notes = [link_table(cells)], [list(answer.testing(cells, verdict))]
    # Shared volatility cannot give a link a sign.
    notes.append(list(words.volatility(cells, found & (cells.values["sign"] == 0).to_numpy())))
    if measure != PARTIAL_CORRELATION.name:
        doubted = verdicts.doubted(result, verdict.by_estimate_alone)
        estimates = Estimates(result.assign(doubted=doubted.variable), measure)
        tables += [table(estimates)] * (not (tables[0] and len(estimates) == len(cells) > 1))
        notes += [
            list(words.shuffling(cells, found & ~cells.marked("by_test"))),
            list(networks.senders(result.assign(significant=found_at))),
            list(contrasts.direction(result, level, method)),
            list(contrasts.slope(result, xr.DataArray(found_at), level, method)),
            [*contrasts.bias(estimates), *words.reliability(estimates, estimates.valid)],
            ["With no surrogates, rte keeps the estimator's bias."] * (measure == "rte"),
        ]
    return opening, tables, [*notes, list(words.meaning_of_transfer(cells, found))]


def _of_estimates(result: xr.Dataset, measure: str, level: float | None, method: str) -> _Parts:
    """For the results that have no link test: symbols, bands, searches, entropies and old ones."""
    judged, family = _judged(result, level, method)
    if is_discovery(result):
        return networks.search(judged, measure)
    estimates = Estimates(verdicts.with_named_bands(judged), measure)
    found = estimates.marked("significant")
    volatile = list(words.volatility(estimates, found))
    if measure == "difference":
        return list(contrasts.difference(estimates, family)), [table(estimates)], [volatile]
    if measure not in ("erte", "rte"):
        return [], [table(estimates)], [list(words.meaning_of_information(estimates))]
    closing = list(words.meaning_of_transfer(estimates, found))
    if pointwise.fits(result):
        return list(pointwise.findings(estimates)), [pointwise.table(estimates)], [closing]
    notes = [
        volatile,
        list(networks.senders(judged)),
        list(contrasts.direction(result, level, method)),
        list(
            contrasts.slope(result, judged.get("significant", xr.DataArray(False)), level, method)
        ),
        [*words.testing(estimates, family), *contrasts.bias(estimates)],
        list(words.reliability(estimates, found)),
        closing,
    ]
    opening = [*words.findings(estimates, family), *contrasts.bands(result, level, method)]
    return opening, [table(estimates)], notes


def _measure_of(result: xr.Dataset) -> str:
    if isinstance(result, xr.Dataset) and (measure := verdicts.measure_of(result)):
        if "max_order" in result.attrs:  # Its erte is a series' own memory, not a transfer.
            raise ValueError("A Markov order has no summary. Read it from result.order.")
        needed = _NEEDED.get(measure, {"status", "alpha"})
        if ({"status", "p_value"} if is_discovery(result) else needed) <= set(result.variables):
            return measure
    raise ValueError(
        "This is not a result of xrte with its variables and coordinates. "
        "Pass the Dataset that an estimate returned, or a selection from it."
    )


def _judged(
    result: xr.Dataset, level: float | None, method: str
) -> tuple[xr.Dataset, Family | None]:
    """`result` with what is ``significant`` and ``doubted``, and how it was tested."""
    if "p_value" not in result:
        return result.assign(doubted=verdicts.doubted(result, None).variable), None
    with verdicts.without_warning():
        found, family = verdicts.judge(result, level, method)
    doubted = verdicts.doubted(result, None if family.needed else found)
    return result.assign(significant=found.variable, doubted=doubted.variable), family


def _wrapped(sentences: Sequence[str]) -> str:
    text = " ".join(sentences)
    for sign in "→=<":
        text = text.replace(f" {sign} ", f"{_GLUE}{sign}{_GLUE}")
    lines = textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)
    return lines.replace(_GLUE, " ")
