"""The one way in which kernels are compiled."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import get_host_cpu_features

Function = TypeVar("Function", bound=Callable[..., Any])

# Serial and without the GIL: dask supplies the threads, and numba's own parallel back ends can
# abort the process when several threads enter them.
_SETTINGS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, caching it on disk if possible."""
    compiled: Any = subroutine(function)
    # With no folder to write to, or a numba whose private parts have moved, each process compiles.
    with suppress(Exception):
        from xrte.core.jit.kernel_cache import KernelCache

        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return cast(Function, numba.njit(**_SETTINGS)(function))


def has_avx512() -> bool:
    """Whether kernels are compiled for a processor with registers of 512 bits."""
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None and os.environ.get("NUMBA_CPU_NAME") != "generic":
        with suppress(RuntimeError):  # LLVM cannot tell on every platform.
            features = get_host_cpu_features().flatten()
    return "+avx512f" in (features or "")
