"""Remembering what was found out about a series, since all the cells of a map share one."""

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

from xrte.core.timeline import Timeline

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough for the series of the cells in progress. With longer ones the search outweighs the rest.
_CALLS, _MOST_VALUES = 32, 10_000


def memoized(function: Function) -> Function:
    """Cache a pure function of arrays and timelines on their content. Never change its results."""

    @lru_cache(maxsize=_CALLS)
    def results_for(content: Hashable) -> list[Any]:
        return []

    @wraps(function)
    def recall(*arguments: np.ndarray | Timeline) -> Any:
        arrays = [array for argument in arguments for array in _arrays_of(argument)]
        if max(array.size for array in arrays) > _MOST_VALUES:
            return function(*arguments)
        results = results_for(tuple((a.shape, a.dtype, a.tobytes()) for a in arrays))
        if not results:  # Two threads may both get here, and then add the same.
            results.append(function(*arguments))
        return results[0]

    return cast(Function, recall)


def _arrays_of(argument: np.ndarray | Timeline) -> tuple[np.ndarray, ...]:
    if isinstance(argument, Timeline):
        return argument.steps, argument.phases, np.array(argument.periods)
    return (argument,)
