"""A result in words."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import xarray as xr

from xrte.analysis.significant import is_discovery
from xrte.messages.console import Text
from xrte.report import verdicts
from xrte.report.summary import contrasts, networks, pointwise, words
from xrte.report.summary.table import Estimates, table
from xrte.report.verdicts import Family

_WIDTH = 88
# A character for private use, which stands in for a space that must not end a line.
_GLUE = "\ue000"


def summary(result: xr.Dataset, *, level: float | None = None, method: str = "auto") -> str:
    """Give a short table of a result, and say in words what was found.

    The words cover direction, significance, reliability and any status. If the result has
    intervals, they also say whether the transfer is stronger in the tails or in the centre, and in
    which direction. They are for reading, and may change between versions: take numbers from the
    result itself.

    Parameters
    ----------
    result
        A result of `xrte.transfer` or any function like it, or a selection from one. A lazy
        result is computed and not kept, so compute or write it first if you need it again.
    level, method
        As in `xrte.significant`. All the p-values in `result` are one family, as in
        `xrte.plot`. Each kind of difference is a family of its own. A result with no p-values
        refuses them.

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
    >>> "A → B is significant at α = 1 and 2." in text
    True
    """
    measure = _measure_of(result)
    verdicts.check_test(result, level, method)
    if "p_value" not in result and "net_p_value" not in result:
        verdicts.refuse_test(level, method, "the result has no p-values")
    unused = ["entropy", "z_score"] if measure in ("erte", "rte") else []
    result = verdicts.with_one_net(result.drop_vars(unused, errors="ignore").compute())
    judged, family = _judged(result, level, method)
    estimates = Estimates(verdicts.with_named_bands(judged), measure)
    if not len(estimates):
        raise ValueError("This result holds no estimate. Check the selection.")

    numbers, closing = table, []
    if not estimates.valid.any():
        paragraphs = [["Nothing could be estimated."]]
    elif measure == "difference":
        paragraphs = [list(contrasts.difference(estimates, family))]
    elif measure not in ("erte", "rte"):
        paragraphs = [list(words.meaning_of_information(estimates))]
    elif is_discovery(result):
        numbers, closing = networks.table, list(networks.meaning(estimates))
        paragraphs = [list(networks.findings(estimates)), list(networks.senders(judged))]
    else:
        closing = list(words.meaning_of_transfer(estimates))
        if pointwise.fits(result):
            numbers, paragraphs = pointwise.table, [list(pointwise.findings(estimates))]
        else:
            paragraphs = [
                list(words.findings(estimates, family)),
                list(networks.senders(judged)),
                list(contrasts.direction(result, level, method)),
                list(contrasts.tails(judged, family, level, method)),
                list(contrasts.bands(result, level, method)),
                [*words.testing(estimates, family), *contrasts.bias(estimates)],
                list(words.reliability(estimates)),
            ]
    if "status" in result:
        status, is_link = xr.broadcast(result["status"], estimates.is_link)
        cells = status.values[is_link.values]
        paragraphs += [[line] for line in words.statuses(cells, result.attrs, measure)]

    heading = f"{_wrapped([words.title(estimates)])}\n{_wrapped([words.settings(estimates)])}"
    parts = [heading, numbers(estimates) if estimates.valid.any() else ""]
    return Text("\n\n".join(filter(None, [*parts, *map(_wrapped, [*paragraphs, closing])])))


def _measure_of(result: xr.Dataset) -> str:
    if isinstance(result, xr.Dataset) and (measure := verdicts.measure_of(result)):
        if "max_order" in result.attrs:  # Its erte is a series' own memory, not a transfer.
            raise ValueError("A Markov order has no summary. Read it from result.order.")
        needed = {"low", "high", "p_value"} if measure == "difference" else {"status", "alpha"}
        if needed <= set(result.variables):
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
    for sign in "→=":
        text = text.replace(f" {sign} ", f"{_GLUE}{sign}{_GLUE}")
    lines = textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)
    return lines.replace(_GLUE, " ")
