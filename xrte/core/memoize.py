"""Remembering what was found out about a series, since all the cells of a map share one."""

import hashlib
import threading
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache, wraps
from typing import Any, Generic, TypeVar, cast

import numpy as np

from xrte.core.timeline import Timeline

Function = TypeVar("Function", bound=Callable[..., Any])
T = TypeVar("T")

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


class Shared(Generic[T]):
    """Results that the first of several cells works out for them all. A copy starts empty."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._slot: Callable[[bytes], tuple[threading.Lock, list[T]]]
        self._slot = lru_cache(maxsize=size)(lambda _: (threading.Lock(), []))

    def __reduce__(self) -> tuple[Any, ...]:
        return Shared, (self._size,)

    def get(self, inputs: Sequence[np.ndarray], work_out: Callable[[], T]) -> T:
        """The result of `work_out`, which the values of `inputs` must settle."""
        digest = hashlib.blake2b()
        for array in inputs:
            digest.update(array.tobytes())
        lock, results = self._slot(digest.digest())
        with lock:
            if not results:
                results.append(work_out())
            return results[0]
