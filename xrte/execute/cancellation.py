"""Giving up a run soon after Ctrl-C, which Python delivers to the main thread alone."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from contextvars import copy_context
from typing import Any

from xrte.core.plans.plan import IS_CANCELLED, Plan

_LONG_JOB_SECONDS = 0.3


class CancelToken:
    """All the work of one run goes through `call`, so that `cancel` can end it."""

    def __init__(self, plan: Plan) -> None:
        self.is_cancelled = False
        self._jobs_are_long = any(job.seconds > _LONG_JOB_SECONDS for job in plan.jobs)

    def cancel(self) -> None:
        self.is_cancelled = True

    def call(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """What `function` returns, or a CancelledError once the run is cancelled."""
        if self.is_cancelled:
            raise CancelledError
        if not self._jobs_are_long:
            context = copy_context()
            context.run(IS_CANCELLED.set, lambda: self.is_cancelled)
            return context.run(function, *arguments, **options)

        # A kernel cannot be interrupted, but Python exits without waiting for a daemon thread.
        outcome: Future[Any] = Future()

        def work() -> None:
            try:
                outcome.set_result(function(*arguments, **options))
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        while not wait([outcome], timeout=0.1).done:
            if self.is_cancelled:
                raise CancelledError
        return outcome.result()
