"""A result in words."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xrte.analysis.significant import significant
from xrte.analysis.summary_table import Estimates, label, number, table
from xrte.core.multiple_testing import surrogates_needed
from xrte.core.status import Status, Violation
from xrte.labelled.report import status_lines

_WIDTH = 88
_LISTED = 12

# The variable that a summary is about is the first of these that the result has.
_MEASURES = "erte", "rte", "mutual_information", "conditional_entropy", "entropy"

_CORRECTIONS = {
    "fdr_bh": "at a false-discovery rate of {level} (Benjamini–Hochberg)",
    "fdr_by": "at a false-discovery rate of {level} (Benjamini–Yekutieli)",
    "holm": "with a {level} chance of any false alarm (Holm)",
}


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
            [*_findings(estimates, level, method), *_net(estimates)],
            list(_testing(estimates, level, method)),
            list(_reliability(estimates)),
        ]
    else:
        paragraphs = [list(_meaning_of_information(estimates))]
    paragraphs += [[line] for line in _statuses(estimates)]
    if is_transfer and estimates.valid.any():
        paragraphs.append(list(_meaning_of_transfer(estimates)))

    heading = f"{_wrapped([_title(estimates)])}\n{_wrapped([_settings(estimates)])}"
    numbers = [table(estimates)] if estimates.valid.any() else []
    return _Text("\n\n".join([heading, *numbers, *map(_wrapped, filter(None, paragraphs))]))


def _measure_of(result: xr.Dataset) -> str:
    if isinstance(result, xr.Dataset) and {"status", "alpha"} <= set(result.variables):
        if "max_order" in result.attrs:  # Its erte is a series' own memory, not a transfer.
            raise ValueError("A Markov order has no summary. Read it from result.order.")
        for name in _MEASURES:
            if name in result.data_vars:
                return name
    raise ValueError(
        "This is not a result of xrte with its variables and coordinates. "
        "Pass the Dataset that an estimate returned, or a selection from it."
    )


def _test(p_values: xr.DataArray, level: float, method: str) -> xr.DataArray:
    # Without the attributes there is no warning of too few surrogates: the summary says it.
    return significant(xr.Dataset({"p_value": p_values}), level=level, method=method)


def _title(estimates: Estimates) -> str:
    attrs = estimates.result.attrs
    x, y = attrs.get("x", "x"), attrs.get("y", "y")
    source, target = attrs.get("source", "the source"), attrs.get("target", "the target")
    if estimates.measure == "mutual_information":
        title = f"Rényi mutual information of {x} and {y}"
    elif estimates.measure in ("entropy", "conditional_entropy"):
        title = f"Rényi entropy of {x}"
    elif "along" in attrs:
        title = "Rényi transfer entropy in a network"
    elif estimates.names_links:
        title = f"Rényi transfer entropy between {source} and {target}"
    else:
        title = f"Rényi transfer entropy from {source} to {target}"
    if conditions := _conditions(estimates):
        title += f", given {conditions}"
    return title + (f", in windows of {attrs['window']:,} steps" if "window" in attrs else "")


def _conditions(estimates: Estimates) -> str:
    attrs = estimates.result.attrs
    names = str(attrs.get("condition", ""))
    if attrs.get("conditional") and names.endswith("others"):
        return names.removesuffix("others") + "the other nodes"
    return names


def _settings(estimates: Estimates) -> str:
    result = estimates.result
    parts = [f"{result.attrs['estimator']} estimator"] if "estimator" in result.attrs else []
    if "lag" in result.coords and not result["lag"].ndim:
        parts.append(f"lag {result['lag'].item()}")
    if "n_samples" in result and estimates.valid.any():
        rows = estimates.column("n_samples")[estimates.valid]
        ends = dict.fromkeys([int(rows.min()), int(rows.max())])
        parts.append(" to ".join(f"{end:,}" for end in ends) + " rows")
    if units := result[estimates.measure].attrs.get("units"):
        parts.append(f"unit: {units}")
    return "; ".join(parts)


def _findings(estimates: Estimates, level: float, method: str) -> Iterator[str]:
    if "significant" not in estimates.values:
        return
    attrs, found = estimates.result.attrs, estimates.marked("significant")
    if not found.any():
        surrogates, p_values = attrs.get("surrogates"), estimates.values["p_value"].to_numpy()
        if surrogates and (needed := surrogates_needed(p_values, surrogates, level, method)):
            yield "Nothing is significant, but there were too few surrogates to decide."
            yield f"Use surrogates={needed} or more."
        else:
            yield "Nothing is significant, which does not show that there is no link."
        return
    if not estimates.names_links:
        link = f"{attrs.get('source', 'source')} → {attrs.get('target', 'target')}"
        yield f"{link} is significant{_extent(estimates, found, estimates.valid)}."
    else:
        ends = pd.MultiIndex.from_arrays([estimates.column("source"), estimates.column("target")])
        links, pairs = ends.factorize()
        # The strongest come first, so that they are the ones named if there are too many.
        strength = estimates.values[estimates.measure][found].groupby(links[found]).max()
        for link in strength.sort_values(ascending=False).index[:_LISTED]:
            own = estimates.valid & (links == link)
            source, target = pairs[link]
            yield f"{source} → {target} is significant{_extent(estimates, found & own, own)}."
        if len(strength) > _LISTED:
            yield f"So, at least in part, are {len(strength) - _LISTED:,} more."
        if others := len(np.unique(links[estimates.valid])) - len(strength):
            rest = "The other link is" if others == 1 else f"The other {others:,} links are"
            yield f"{rest} not significant, which is no proof of absence."
    if set(estimates.dims) - {"alpha"}:
        row = estimates.values[estimates.measure].where(found).idxmax()
        labels = estimates.labels([row])
        link = "".join(f" for {name}" for name in labels.pop("link", []))
        place = ", ".join(f"{dim} = {value}" for dim, [value] in labels.items())
        value = number(estimates.values[estimates.measure][row])
        yield f"The largest significant {estimates.measure} is {value},{link} at {place}."


def _extent(estimates: Estimates, found: np.ndarray, tested: np.ndarray) -> str:
    """Where one link is significant."""
    if not estimates.dims:
        return ""
    if len(estimates.dims) == 1 and found.sum() <= _LISTED:
        [dim] = estimates.dims
        values = list(map(label, estimates.column(dim)[found]))
        return f" at {'α' if dim == 'alpha' else dim} = {_listed(values)}"
    return f" in {_share(found, tested)}"


def _net(estimates: Estimates) -> Iterator[str]:
    if "net" not in estimates.values or "direction" not in estimates.result.dims:
        return
    net, attrs = estimates.result["net"].values, estimates.result.attrs
    net = net[~np.isnan(net)]
    if not net.size:
        return
    a, b = attrs.get("source", "a"), attrs.get("target", "b")
    size = number(net.item()) if net.size == 1 else f"{number(net.min())} to {number(net.max())}"
    yield f"The net transfer, {a} → {b} minus {b} → {a}, is {size}. That difference is not tested."


def _testing(estimates: Estimates, level: float, method: str) -> Iterator[str]:
    attrs = estimates.result.attrs
    if "p_value" not in estimates.values:
        yield "Nothing was tested, so this is no evidence of a link."
        if estimates.measure == "rte":
            yield "With no surrogates, rte also keeps the estimator's bias."
        return
    tests, percent = estimates.values["p_value"].count(), f"{100 * level:g}%"
    if tests == 1:
        yield f"The one p-value was tested at {percent}."
    elif method == "none":
        yield (
            f"Each of the {tests:,} p-values was tested at {percent} with no correction for "
            f"multiple testing, so about {percent} of those with no link pass by chance."
        )
    else:
        rule = _CORRECTIONS[method].format(level=percent)
        yield f"The {tests:,} p-values were tested as one family, {rule}."

    surrogates, null = int(attrs.get("surrogates", 0)), attrs.get("null")
    if not surrogates:
        return
    most = "up to " if "stop_after" in attrs else ""
    yield (
        f"The test is one-sided, against {most}{surrogates:,} {null} "
        f"surrogate{'s' * (surrogates > 1)}, so no p-value is below {1 / (1 + surrogates):.2g}."
    )
    if null in ("shuffle", "shuffle_target") and estimates.marked("significant").any():
        yield "Shuffling destroys a series' memory, so autocorrelation can pass for a link."


def _reliability(estimates: Estimates) -> Iterator[str]:
    if "violations" not in estimates.values:
        if estimator := estimates.result.attrs.get("estimator"):
            yield f"The reliability conditions are not checked for the {estimator} estimator."
        return
    valid, found = estimates.valid, estimates.marked("significant")
    first, second, third = (estimates.marked("violations", int(flag)) for flag in Violation)
    doubtful = valid & ~estimates.marked("reliable")
    if not (doubtful | first | second | third).any():
        yield "The three reliability conditions hold."
        return

    def where(failed: np.ndarray) -> str:
        return f" in {_share(failed, valid)}" if valid.sum() > 1 else ""

    if first.any():
        yield f"The first reliability condition fails{where(first)}: an entropy is negative."
    if second.any():
        yield (
            f"The second reliability condition fails{where(second)}: a conditional entropy is "
            f"negative{', and REA is meaningless there' * ('rea' in estimates.values)}."
        )
    if third.any():
        yield (
            f"The third reliability condition fails{where(third)}: the Shannon transfer entropy "
            "is negative."
        )
        if (third & ~found).any():
            yield "With no link, that happens by chance about half the time."
    if (unchecked := doubtful & ~(first | second | third)).any():
        yield f"The third reliability condition could not be checked{where(unchecked)}."
    if (doubtful & found).any():
        yield f"Significant but not reliable, so in doubt: {_share(doubtful & found, valid)}."


def _statuses(estimates: Estimates) -> list[str]:
    status, is_link = xr.broadcast(estimates.result["status"], estimates.is_link)
    flags = np.nan_to_num(status.values[is_link.values]).astype(int)
    lines = status_lines(flags, ~Status(0))
    if (flags & int(Status.NOT_COMPUTED)).any():
        lines.append("What is significant can change once the other cells are computed.")
    return lines


def _meaning_of_transfer(estimates: Estimates) -> Iterator[str]:
    result, conditions = estimates.result, _conditions(estimates)
    yield "Transfer entropy measures prediction, not cause."
    if conditions:
        yield f"It allows for {conditions}, but any other common driver can still pass for a link."
    else:
        yield (
            "It is apparent transfer: no other driver is conditioned on, so a common one can pass "
            "for a link."
        )
    if not estimates.names_links:
        yield "The reverse direction is not part of this result."
    if "lag" in result.coords and (result["lag"] == 0).any():
        yield "At lag 0 the values are simultaneous, so a link has no direction."
    if result.attrs.get("step", 0) < result.attrs.get("window", 0):
        yield "The windows overlap, so neighbouring ones are not separate evidence."


def _meaning_of_information(estimates: Estimates) -> Iterator[str]:
    yield "Nothing was tested, and no bias was subtracted."
    if estimates.measure == "mutual_information":
        yield "Mutual information has no direction, and away from α = 1 it can be negative."
    elif estimates.result.attrs.get("estimator") == "knn":
        yield "This is a differential entropy: it depends on the data's units, and can be negative."


def _share(part: np.ndarray, whole: np.ndarray) -> str:
    count, total = np.count_nonzero(part), np.count_nonzero(whole)
    if total == 1:
        return "the one estimate"
    return f"all {total:,} estimates" if count == total else f"{count:,} of {total:,} estimates"


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _wrapped(sentences: Sequence[str]) -> str:
    # A no-break space keeps "A → B" and "α = 1" on one line.
    text = " ".join(sentences).replace(" → ", "\xa0→\xa0").replace(" = ", "\xa0=\xa0")
    lines = textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\xa0", " ")
