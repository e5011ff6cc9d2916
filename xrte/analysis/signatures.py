"""For the functions that pass `transfer`'s options on: their signatures, help and defaults."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeVar, cast

from xrte.analysis.transfer import transfer

Function = TypeVar("Function", bound=Callable[..., Any])
Keywords = TypeVar("Keywords", bound=Mapping[str, Any])

_PARAMETERS = inspect.signature(transfer).parameters


def takes(
    keywords: type, *, without: Sequence[str] = (), **defaults: Any
) -> Callable[[Function], Function]:
    """Spell out a function's ``**options`` in its signature and its help, and refuse any other.

    `defaults` are those that differ from `transfer`'s. The function is both shown with them and
    called with them, so the two cannot part.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        names = keywords.__annotations__.keys() - set(without) - set(signature.parameters)
        passed = [
            parameter.replace(default=defaults.get(name, parameter.default))
            for name, parameter in _PARAMETERS.items()
            if name in names
        ]
        spelled_out = signature.replace(parameters=[*own, *passed])

        @functools.wraps(function)
        def checked(*args: Any, **kwargs: Any) -> Any:
            spelled_out.bind(*args, **kwargs)
            return function(*args, **(defaults | kwargs))

        checked.__signature__ = spelled_out  # type: ignore[attr-defined]
        heading = "\nReturns\n-------\n"
        explained = f"\nOther Parameters\n----------------\n{_explanations(names)}{heading}"
        checked.__doc__ = (inspect.getdoc(function) or "").replace(heading, explained)
        return cast(Function, checked)

    return decorate


def with_defaults(options: Keywords) -> Keywords:
    """`options`, and `transfer`'s default for each that is not among them."""
    defaults = {name: p.default for name, p in _PARAMETERS.items() if p.kind is p.KEYWORD_ONLY}
    return cast(Keywords, defaults | dict(options))


def _explanations(names: Collection[str]) -> str:
    """What the help of `transfer` says of these options."""
    entries = []
    for heading, text in _entries():
        if present := [name for name in heading.split(", ") if name in names]:
            entries.append(f"{', '.join(present)}\n{text}")
    return "".join(entries)


@functools.cache
def _entries() -> list[tuple[str, str]]:
    section = (inspect.getdoc(transfer) or "").partition("\nReturns\n")[0]
    return re.findall(r"^(\w[\w, ]*)\n((?:    .*\n)+)", section, re.MULTILINE)
