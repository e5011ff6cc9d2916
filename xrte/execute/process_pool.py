"""Helper processes, for maps of short series.

Nearly half of a short cell's time is spent in Python, where threads take turns. So beyond one
thread, cells go to processes. They are kept for a while, since each takes seconds to start.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

import dask
import numpy as np

from xrte.core.plans.plan import Plan

_IDLE_SECONDS = 120
# The work that repays a helper's start, and the longest cell that is worth sending.
_SECONDS_EACH, _SHORT_CELL = 2.5, 0.1
BATCH_SECONDS = 0.08

_executors: dict[int, Any] = {}


def helpers_for(plan: Plan, n_cells: int, workers: int) -> int:
    """How many of the `workers` should be processes."""
    # Inside someone else's pool, the cores are taken. A user who names a scheduler means it.
    is_free = (
        threading.current_thread() is threading.main_thread()
        and multiprocessing.parent_process() is None
        and dask.config.get("scheduler", None)
        not in ("threads", "threading", "synchronous", "sync")
    )
    if not is_free or plan.seconds > _SHORT_CELL:
        return 0
    return min(workers - 1, int(n_cells * plan.seconds / _SECONDS_EACH))


def send(helper: int, plan: Plan, cells: Sequence[Sequence[np.ndarray]]) -> Future[np.ndarray]:
    """Have a helper work out the records of `cells`. If it cannot, the future holds the error."""
    from loky import ProcessPoolExecutor  # Its processes do not run the user's script again.

    try:
        # One whose process has died refuses work, and is replaced.
        with suppress(KeyError, RuntimeError):
            return _executors[helper].submit(_records, plan, cells)
        _executors[helper] = ProcessPoolExecutor(
            1, timeout=_IDLE_SECONDS, initializer=_serve, initargs=(os.getpid(),)
        )
        return _executors[helper].submit(_records, plan, cells)
    except (OSError, RuntimeError) as error:
        failed: Future[np.ndarray] = Future()
        failed.set_exception(error)
        return failed


def _serve(caller: int) -> None:
    """Leave Ctrl-C to the caller, who then sends no more, and end if the caller is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == caller:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _records(plan: Plan, cells: Sequence[Sequence[np.ndarray]]) -> np.ndarray:
    return np.array([plan.run(*inputs) for inputs in cells], plan.dtype)
