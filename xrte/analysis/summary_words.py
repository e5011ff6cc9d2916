"""The sentences of a summary. Each function gives those on one subject that apply."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xrte.analysis.summary_table import Estimates, label, number
from xrte.core.inference.multiple_testing import surrogates_needed
from xrte.core.spec.status import Status, Violation
from xrte.labelled.report import status_lines

# How many links, lags or orders a sentence names.
_LISTED = 12

_CORRECTIONS = {
    "fdr_bh": "at a false-discovery rate of {level} (Benjamini–Hochberg)",
    "fdr_by": "at a false-discovery rate of {level} (Benjamini–Yekutieli)",
    "holm": "with a {level} chance of any false alarm (Holm)",
}


def title(estimates: Estimates) -> str:
    attrs = estimates.result.attrs
    x, y = attrs.get("x", "x"), attrs.get("y", "y")
    source, target = attrs.get("source", "the source"), attrs.get("target", "the target")
    if estimates.measure == "mutual_information":
        text = f"Rényi mutual information of {x} and {y}"
    elif estimates.measure in ("entropy", "conditional_entropy"):
        text = f"Rényi entropy of {x}"
    elif "along" in attrs:
        text = "Rényi transfer entropy in a network"
    elif estimates.names_links:
        text = f"Rényi transfer entropy between {source} and {target}"
    else:
        text = f"Rényi transfer entropy from {source} to {target}"
    if conditions := _conditions(estimates):
        text += f", given {conditions}"
    return text + (f", in windows of {attrs['window']:,} steps" if "window" in attrs else "")


def _conditions(estimates: Estimates) -> str:
    attrs = estimates.result.attrs
    names = str(attrs.get("condition", ""))
    if attrs.get("conditional") and names.endswith("others"):
        return names.removesuffix("others") + "the other nodes"
    return names


def settings(estimates: Estimates) -> str:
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


def findings(estimates: Estimates, level: float, method: str) -> Iterator[str]:
    if "significant" not in estimates.values:
        return
    attrs, found = estimates.result.attrs, estimates.marked("significant")
    if not found.any():
        yield from _nothing_found(estimates, level, method)
        return
    if not estimates.names_links:
        link = f"{attrs.get('source', 'source')} → {attrs.get('target', 'target')}"
        yield f"{link} is significant{_extent(estimates, found, estimates.valid)}."
    else:
        yield from _links(estimates, found)
    if set(estimates.dims) - {"alpha"}:
        row = estimates.values[estimates.measure].where(found).idxmax()
        labels = estimates.labels([row])
        link = "".join(f" for {name}" for name in labels.pop("link", []))
        place = ", ".join(f"{dim} = {value}" for dim, [value] in labels.items())
        value = number(estimates.values[estimates.measure][row])
        yield f"The largest significant {estimates.measure} is {value},{link} at {place}."
    if suspect := np.count_nonzero(found & (estimates.column("status") != 0)):
        which = "this" if suspect == found.sum() else f"{suspect:,} of the significant estimates"
        yield f"But a status, given below, casts doubt on {which}."


def _nothing_found(estimates: Estimates, level: float, method: str) -> Iterator[str]:
    surrogates = estimates.result.attrs.get("surrogates")
    p_values = estimates.values["p_value"].to_numpy()
    if not surrogates or not (needed := surrogates_needed(p_values, surrogates, level, method)):
        yield "Nothing is significant, which does not show that there is no link."
        return
    yield "Nothing is significant, but there were too few surrogates to decide."
    tested, unbeaten = ~np.isnan(p_values), np.isclose(p_values * (1 + surrogates), 1)
    if unbeaten.any():
        yield f"Every surrogate was exceeded in {_share(unbeaten, tested)}."
    yield f"Use surrogates={needed} or more."


def _links(estimates: Estimates, found: np.ndarray) -> Iterator[str]:
    """Which of several links are significant. If many are, the strongest are named."""
    ends = pd.MultiIndex.from_arrays([estimates.column("source"), estimates.column("target")])
    links, pairs = ends.factorize()
    strength = estimates.values[estimates.measure][found].groupby(links[found]).max()
    alike = defaultdict(list)
    for link in strength.sort_values(ascending=False).index[:_LISTED]:
        own = estimates.valid & (links == link)
        alike[_extent(estimates, found & own, own)].append("{} → {}".format(*pairs[link]))
    for extent, names in alike.items():
        verb = "is" if len(names) == 1 else "are each"
        yield f"{_listed(names)} {verb} significant{extent}."
    if len(strength) > _LISTED:
        yield f"Weaker links with a significant estimate: {len(strength) - _LISTED:,}."
    if others := len(np.unique(links[estimates.valid])) - len(strength):
        rest = "The other link is" if others == 1 else f"The other {others:,} links are"
        yield f"{rest} not significant, which is no proof of absence."


def _extent(estimates: Estimates, found: np.ndarray, tested: np.ndarray) -> str:
    """Where one link is significant."""
    if not estimates.dims:
        return ""
    if len(estimates.dims) == 1 and found.sum() <= _LISTED:
        [dim] = estimates.dims
        values = list(map(label, estimates.column(dim)[found]))
        return f" at {'α' if dim == 'alpha' else dim} = {_listed(values)}"
    return f" in {_share(found, tested)}"


def net(estimates: Estimates) -> Iterator[str]:
    if "net" not in estimates.values or "direction" not in estimates.result.dims:
        return
    nets, attrs = estimates.result["net"].values, estimates.result.attrs
    nets = nets[~np.isnan(nets)]
    if not nets.size:
        return
    a, b = attrs.get("source", "a"), attrs.get("target", "b")
    size = (
        number(nets.item()) if nets.size == 1 else f"{number(nets.min())} to {number(nets.max())}"
    )
    yield f"The net transfer, {a} → {b} minus {b} → {a}, is {size}. That difference is not tested."


def testing(estimates: Estimates, level: float, method: str) -> Iterator[str]:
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


def reliability(estimates: Estimates) -> Iterator[str]:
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


def statuses(estimates: Estimates) -> list[str]:
    status, is_link = xr.broadcast(estimates.result["status"], estimates.is_link)
    flags = np.nan_to_num(status.values[is_link.values]).astype(int)
    lines = status_lines(flags, ~Status(0))
    if (flags & int(Status.NOT_COMPUTED)).any():
        lines.append("What is significant can change once the other cells are computed.")
    return lines


def meaning_of_transfer(estimates: Estimates) -> Iterator[str]:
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


def meaning_of_information(estimates: Estimates) -> Iterator[str]:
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
