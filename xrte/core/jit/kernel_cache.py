"""Compiled kernels on disk, used only while they are whole and match today's source.

numba's own cache looks at a kernel's file alone, though a kernel holds copies of the subroutines
and constants of other files. It also trusts what it reads, and fails the call if it cannot write.

numba has no public way to replace its cache, so this module uses private parts. It is built so that
a change in them costs a recompile at most: every use is guarded, a file is tied to the version of
numba that wrote it, and whatever else numba may ask of a cache is answered by its `NullCache`.
"""

import hashlib
import multiprocessing
import os
import pickle
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

_PACKAGE = Path(__file__).parents[2]
# Read on import, so that an upgrade under a running process cannot file old code as new.
_SOURCES = {str(path): path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))}
# These files set up the compiler or teach it operators, which no kernel refers to by name.
_EXTENSIONS = [
    text for text in _SOURCES.values() if re.search(rb"(?m)^(from|import) (numba|llvmlite)", text)
]


class KernelCache(NullCache):
    """A file for each signature of a kernel, headed by a digest of its source and its content."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._numbas: Any = FunctionCache(function)  # It finds the folder, and serialises.

    def load_overload(self, *arguments: Any, **_: Any) -> Any:
        with suppress(Exception):  # Whatever is wrong with the cache, compiling mends it.
            signature, context = arguments
            context.refresh()
            content = self._file(signature, context.codegen()).read_bytes()
            seal, payload = content[:32], content[32:]
            if seal == self._seal(payload):
                return self._numbas._impl.rebuild(context, pickle.loads(payload))
        _announce()
        return None

    def save_overload(self, *arguments: Any, **_: Any) -> None:
        with suppress(Exception):
            (signature, compiled), storage = arguments, self._numbas._impl
            if storage.check_cachable(compiled):
                storage.locator.ensure_cache_path()
                payload = dumps(storage.reduce(compiled))
                file = self._file(signature, compiled.codegen)
                draft = file.with_suffix(f".{os.urandom(8).hex()}.tmp")
                try:
                    draft.write_bytes(self._seal(payload) + payload)
                    draft.replace(file)
                finally:
                    draft.unlink(missing_ok=True)

    def _file(self, signature: Any, codegen: Any) -> Path:
        numbas = self._numbas
        variant = _digest(repr((signature, codegen.magic_tuple())).encode()).hex()[:16]
        return Path(numbas.cache_path, f"{numbas._impl.filename_base}.{variant}.nbc")

    def _seal(self, payload: bytes) -> bytes:
        inlined = sorted(set(_ingredients(self._function, set())))
        versions = f"{numba.__version__} {np.__version__}".encode()
        return _digest(versions, *_EXTENSIONS, *inlined, payload)


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).digest()


def _ingredients(function: FunctionType, seen: set[FunctionType]) -> Iterator[bytes]:
    """The file of `function`, the constants that it names, and the same for all that it calls."""
    seen.add(function)
    file = function.__code__.co_filename
    yield _SOURCES.get(file) or Path(file).read_bytes()
    for name, value in _named(function):
        inner = getattr(value, "py_func", None) or getattr(value, "_defn", value)
        if isinstance(inner, FunctionType):
            if inner not in seen:
                yield from _ingredients(inner, seen)
        elif isinstance(value, np.ndarray):
            yield f"{name}={value.dtype}{value.shape}".encode() + value.tobytes()
        elif isinstance(value, int | float | complex | str | tuple | np.generic):
            yield f"{name}={value!r}".encode()


def _named(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """What `function` takes from its globals, from modules among them, and from its definition."""
    names = set(_names(function.__code__))
    for name in names & function.__globals__.keys():
        value = function.__globals__[name]
        yield name, value
        if isinstance(value, ModuleType) and getattr(value, "__file__", None) in _SOURCES:
            yield from ((inner, vars(value)[inner]) for inner in names & vars(value).keys())
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    yield from zip(function.__code__.co_freevars, cells, strict=True)
    yield from ((f"default {n}", value) for n, value in enumerate(function.__defaults__ or ()))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


@cache
def _announce() -> None:
    """Say once, to someone at a terminal, why nothing seems to happen. Workers keep quiet."""
    if sys.stderr is not None and sys.stderr.isatty() and not multiprocessing.parent_process():
        message = "xrte: compiling for this processor. Later runs skip this wait."
        print(f"\r\x1b[K{message}", file=sys.stderr)  # It first clears a progress bar's line.
