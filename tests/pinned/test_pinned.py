"""No number changes unless `REVISION` does.

Each revision has a file of its numbers. They are a record of what it computed, and say nothing of
what is right. Run this module to write the file of a new revision. A released one never changes.
"""

import json
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import xrte
from xrte.core.spec.revision import REVISION

MONTHS = pd.date_range("1980", periods=360, freq="MS")
METRICS = "straightened", "mahalanobis", "euclidean"


@cache
def series():
    """Monthly series with a link, and with each trait that takes a path of its own."""
    rng = np.random.default_rng(2026)
    a, c, noise, *members = lfilter([1], [1, -0.6], rng.normal(size=(9, len(MONTHS))))
    b = 0.5 * np.roll(a, 1) + 0.2 * np.roll(a, 1) ** 2 + 0.3 * np.roll(c, 1) + noise
    season = np.exp(0.8 * np.cos(2 * np.pi * MONTHS.month.values / 12))
    columns = {
        "a": a,
        "b": b,
        "c": c,
        "seasonal": season * b + np.linspace(0, 4, len(b)),
        "rounded": b.round(0),
        "rain": np.maximum(b - 0.5, 0) ** 1.5,
        "skewed": np.exp(b / 2),
        "gaps": np.where(rng.random(len(b)) < 0.1, np.nan, b),
    }
    data = xr.Dataset(
        {name: ("time", values) for name, values in columns.items()}, {"time": MONTHS}
    )
    return data.assign(members=(("member", "time"), b + 0.3 * np.array(members)))


def transfer(target="b", **options):
    defaults = {"alpha": [0.5, 1, 2], "surrogates": 19}
    return series().rte.transfer("a", target, **defaults | options)


def symbols():
    return xrte.transfer(series().a > 0, series().b.round().clip(-1, 1), estimator="discrete")


CALLS = {
    "default": lambda: series().rte.transfer("a", "b"),
    **{name: partial(transfer, name) for name in ("seasonal", "rounded", "rain", "skewed", "gaps")},
    "pooled": partial(transfer, "members", pool="member"),
    "conditioned": partial(transfer, condition="c"),
    "history": partial(transfer, target_history="auto", source_history=2),
    "interval": partial(transfer, confidence=0.95),
    **{
        f"null {null}": partial(transfer, null=null)
        for null in ("sign", "shuffle", "shuffle_target", "shift", "block", "iaaft")
    },
    **{
        f"{metric} {target}": partial(transfer, target, metric=metric)
        for metric in METRICS
        for target in ("b", "seasonal", "rain", "skewed")
    },
    "paper": partial(transfer, **xrte.PAPER),
    **{
        f"{estimator} {target}": partial(transfer, target, estimator=estimator, alpha=1)
        for estimator in ("binned", "ksg", "gaussian")
        for target in ("b", "seasonal")
    },
    "discrete": symbols,
    "bands": lambda: series().rte.transfer_by_quantile("a", "b", surrogates=19, confidence=0.95),
    "pointwise": lambda: series().rte.pointwise("a", "b").isel(time=slice(100, 105)),
    "entropy": lambda: series().rte.conditional_entropy("b", "a"),
    "mutual information": lambda: series().rte.mutual_information("b", "a"),
    "discover": lambda: series().rte.discover(["a", "b", "c"], max_lag=1),
}


@cache
def numbers(name):
    with warnings.catch_warnings(action="ignore", category=xrte.StatusWarning):
        result = CALLS[name]()
    kept = result.drop_vars("erte_replicates", errors="ignore")
    return {name: values.values.astype(float).ravel() for name, values in kept.data_vars.items()}


def file_of(revision):
    return Path(__file__).with_name(f"revision-{revision}.json")


def pinned_in(revision, name):
    return json.loads(file_of(revision).read_text("utf-8"))[name]


def assert_pinned(found, pinned, advice):
    for variable, values in pinned.items():
        message = f"{variable} has changed. {advice}"
        np.testing.assert_allclose(
            found[variable], np.array(values, float), 1e-5, 1e-6, err_msg=message
        )


@pytest.mark.parametrize("name", CALLS)
def test_numbers_are_those_of_this_revision(name):
    pinned, found = pinned_in(REVISION, name), numbers(name)
    assert found.keys() == pinned.keys()
    assert_pinned(found, pinned, "If that is meant, raise REVISION and run this module.")


@pytest.mark.parametrize("name", [name for name in CALLS if name.startswith((*METRICS, "paper"))])
def test_a_call_that_names_its_metric_keeps_its_released_numbers(name):
    assert_pinned(numbers(name), pinned_in(2, name), "No revision may change it.")


if __name__ == "__main__":

    def line(name):
        plain = {
            variable: [None if np.isnan(value) else float(f"{value:.8g}") for value in values]
            for variable, values in numbers(name).items()
        }
        return f"{json.dumps(name)}: {json.dumps(plain)}"

    text = "{\n" + ",\n".join(map(line, CALLS)) + "\n}\n"
    with file_of(REVISION).open("x", encoding="utf-8") as file:
        file.write(text)
