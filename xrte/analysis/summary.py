"""A result in words."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np
import xarray as xr

from xrte.analysis import summary_words as words
from xrte.analysis.significant import significant
from xrte.analysis.summary_table import Estimates, table
from xrte.core.spec.variables import MEASURES

_WIDTH = 88


class _Text(str):
    """Text that a notebook or a REPL shows as `print` does."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def summary(result: xr.Dataset, *, level: float = 0.05, method: str = "fdr_bh") -> str:
    """Give a short table of a result, and say in words what was found.

    The words cover direction, significance, reliability and any status. They are for reading,
    and may change between versions: take numbers from the result itself.

    Parameters
    ----------
    result
        A transfer entropy, an entropy or a mutual information, or a selection from one. A lazy
        result is computed and not kept, so compute or write it first if you need it again.
    level, method
        As in `xrte.significant`. All the p-values in `result` are one family.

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
    is_transfer = measure in ("erte", "rte")
    unused = ["entropy", "z_score"] if is_transfer else []
    # Testing nothing first refuses a wrong level or method before anything is computed.
    _test(xr.DataArray(np.nan), level, method)
    result = result.drop_vars(unused, errors="ignore").compute()
    if "p_value" in result:
        result["significant"] = _test(result["p_value"], level, method)
    estimates = Estimates(result, measure)
    if not len(estimates):
        raise ValueError("This result holds no estimate. Check the selection.")

    if not estimates.valid.any():
        paragraphs = [["Nothing could be estimated."]]
    elif is_transfer:
        paragraphs = [
            [*words.findings(estimates, level, method), *words.net(estimates)],
            list(words.testing(estimates, level, method)),
            list(words.reliability(estimates)),
        ]
    else:
        paragraphs = [list(words.meaning_of_information(estimates))]
    paragraphs += [[line] for line in words.statuses(estimates)]
    if is_transfer and estimates.valid.any():
        paragraphs.append(list(words.meaning_of_transfer(estimates)))

    heading = f"{_wrapped([words.title(estimates)])}\n{_wrapped([words.settings(estimates)])}"
    numbers = [table(estimates)] if estimates.valid.any() else []
    return _Text("\n\n".join([heading, *numbers, *map(_wrapped, filter(None, paragraphs))]))


def _measure_of(result: xr.Dataset) -> str:
    if isinstance(result, xr.Dataset) and {"status", "alpha"} <= set(result.variables):
        if "max_order" in result.attrs:  # Its erte is a series' own memory, not a transfer.
            raise ValueError("A Markov order has no summary. Read it from result.order.")
        for name in MEASURES:
            if name in result.data_vars:
                return name
    raise ValueError(
        "This is not a result of xrte with its variables and coordinates. "
        "Pass the Dataset that an estimate returned, or a selection from it."
    )


def _test(p_values: xr.DataArray, level: float, method: str) -> xr.DataArray:
    # Without the attributes there is no warning of too few surrogates: the summary says it.
    return significant(xr.Dataset({"p_value": p_values}), level=level, method=method)


def _wrapped(sentences: Sequence[str]) -> str:
    # A no-break space keeps "A → B" and "α = 1" on one line.
    text = " ".join(sentences).replace(" → ", "\xa0→\xa0").replace(" = ", "\xa0=\xa0")
    lines = textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\xa0", " ")
