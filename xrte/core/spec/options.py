"""Options, validated once into a frozen record that travels down whole."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from xrte.core import checks
from xrte.core.estimators import ESTIMATORS, Estimator
from xrte.core.resample.nulls import NULLS
from xrte.core.spec.defaults import ALPHA, Binned, Default
from xrte.core.spec.orders import Orders, auto_theiler
from xrte.core.types import Ints

MAX_SURROGATES = 100_000


@dataclass(frozen=True)
class Options:
    """How entropies are estimated. An option that the estimator lacks is None."""

    estimator: str
    bins: Binned | None
    orders: Orders
    metric: str | None
    standardize: bool | None
    theiler: int | None
    ties: str | None
    seed: int
    base: float

    @property
    def method(self) -> Estimator:
        return ESTIMATORS[self.estimator]

    @property
    def nats(self) -> float:
        """Nats in one unit of the result."""
        return math.log(self.base)


@dataclass(frozen=True)
class TransferOptions(Options):
    """How rows and surrogates are made, as well."""

    lag: Ints
    target_history: int
    source_history: int
    condition_lag: tuple[int, ...]
    condition_history: tuple[int, ...]
    spacing: int
    null: str
    surrogates: int
    stop_after: int | None
    shift_period: int | None
    block_length: int | None


def parse_options(given: Mapping[str, Any], length: int, members: int) -> Options:
    """Check the estimator's options, for `members` pooled series of `length` steps."""
    bins = given["estimator"] if isinstance(given["estimator"], Binned) else None
    estimator = "binned" if bins else checks.choice("estimator", given["estimator"], ESTIMATORS)
    method = ESTIMATORS[estimator]
    if estimator == "binned":
        bins = bins or Binned()

    def option(name: str, neutral: Any = None) -> Any:
        """The option if the estimator has it. Otherwise it must be unset, or change nothing."""
        value = given[name]
        if name in method.options:
            return value
        if isinstance(value, Default) or (neutral is not None and np.array_equal(value, neutral)):
            return None
        raise ValueError(
            f'{name}={value!r} does not apply to estimator="{estimator}". Leave it out.'
        )

    alpha = 1 if method.shannon_only and given["alpha"] is ALPHA else given["alpha"]
    if method.shannon_only and np.any(np.asarray(alpha) != 1):
        raise ValueError(
            f'estimator="{estimator}" is Shannon only, but alpha={alpha!r}. '
            'Leave alpha out, or use estimator="knn".'
        )
    metric, ties, theiler = option("metric"), option("ties", "keep"), option("theiler", 0)
    standardize = option("standardize", True)
    if isinstance(theiler, str):
        checks.choice("theiler", theiler, ["auto"])
        theiler = auto_theiler(length)

    def checked(name: str, value: Any, check: Any, *limits: Any) -> Any:
        return check(name, value, *limits) if name in method.options else None

    k = option("k")
    if k is None and "k" in method.options:
        raise ValueError('k must be a whole number, a list of them or "auto", but is None.')
    return Options(
        estimator=estimator,
        bins=bins,
        orders=Orders.resolve(alpha, k, length * members),
        metric=checked("metric", metric, checks.choice, ["mahalanobis", "euclidean"]),
        standardize=checked("standardize", standardize, checks.flag),
        theiler=checked("theiler", theiler, checks.whole, 0),
        ties=checked("ties", ties, checks.choice, ["dither", "keep"]),
        seed=checks.whole("seed", given["seed"], 0, 2**63 - 1),
        base=checks.base(given["base"]),
    )


def parse_transfer_options(
    given: Mapping[str, Any], length: int, members: int, n_conditions: int
) -> TransferOptions:
    """Check every option of a transfer."""
    conditions = {
        name: checks.per_condition(name, given[name], n_conditions, least)
        for name, least in [("condition_lag", 0), ("condition_history", 1)]
    }
    null = checks.choice("null", given["null"], NULLS)
    surrogates = checks.whole("surrogates", given["surrogates"], 0, MAX_SURROGATES)
    stop_after = given["stop_after"]
    if stop_after is not None:
        stop_after = checks.whole("stop_after", stop_after, 1)
        if stop_after > surrogates:
            raise ValueError(
                f"stop_after={stop_after} can never be reached with surrogates={surrogates}. "
                "Raise surrogates, or leave stop_after out."
            )

    def of_null(name: str, owner: str, default: int) -> int | None:
        if null == owner:
            return default if given[name] is None else checks.whole(name, given[name], 1)
        if given[name] is not None:
            raise ValueError(f'{name} applies only to null="{owner}", but null="{null}".')
        return None

    return TransferOptions(
        **vars(parse_options(given, length, members)),
        lag=checks.labels("lag", given["lag"], checks.whole, 0),
        target_history=checks.whole("target_history", given["target_history"], 1),
        source_history=checks.whole("source_history", given["source_history"], 1),
        condition_lag=conditions["condition_lag"],
        condition_history=conditions["condition_history"],
        spacing=checks.whole("spacing", given["spacing"], 1),
        null=null,
        surrogates=surrogates,
        stop_after=stop_after,
        shift_period=of_null("shift_period", "shift", 1),
        block_length=of_null("block_length", "block", max(2, round(math.sqrt(length)))),
    )
