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
    """Cache a pure function on the content of its arguments. Never change its results."""

    @lru_cache(maxsize=_CALLS)
    def results_for(content: Hashable) -> list[Any]:
        return []

    @wraps(function)
    def recall(*arguments: Any) -> Any:
        key: list[Hashable] = []
        for argument in arguments:
            if isinstance(argument, np.ndarray):
                if argument.size > _MOST_VALUES:
                    return function(*arguments)
                key += argument.shape, argument.dtype, argument.tobytes()
            elif isinstance(argument, Timeline):
                if len(argument) > _MOST_VALUES:
                    return function(*arguments)
                key.append(argument.content)
            else:
                key.append(argument)
        results = results_for(tuple(key))
        if not results:  # Two threads may both get here, and then add the same.
            results.append(function(*arguments))
        return results[0]

    return cast(Function, recall)
