"""Running a plan over cells that are in memory, on all cores."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from itertools import islice
from typing import Any

import dask
import numpy as np
from dask.system import CPU_COUNT

from xrte.core.plans.plan import Job, Plan
from xrte.core.spec.variables import N_SAMPLES
from xrte.execute import process_pool
from xrte.execute.cancellation import CancelToken
from xrte.execute.picked import cell_at
from xrte.execute.progress import progress_bar

MAX_RESULT_BYTES = 16 * 2**30


def run_eagerly(
    plan: Plan, arrays: list[np.ndarray], shape: tuple[int, ...], progress: bool | None
) -> np.ndarray:
    """The record of every cell. dask's ``num_workers`` setting limits the cores."""
    n_cells = math.prod(shape)
    if n_cells * plan.dtype.itemsize > MAX_RESULT_BYTES:
        raise ValueError(
            f"The result would take {n_cells * plan.dtype.itemsize / 2**30:.0f} GiB, above the "
            f"limit of {MAX_RESULT_BYTES // 2**30} GiB in memory. Make the input lazy with "
            ".chunk(), and store the result with result.rte.write(path)."
        )
    workers = dask.config.get("num_workers", None) or CPU_COUNT
    records = np.zeros(shape, plan.dtype)
    positions, taking, cancel_token = np.ndindex(shape), threading.Lock(), CancelToken(plan)
    # The share of the cells that each thread has done. Only that thread writes its entry.
    done = [0.0] * workers
    # With too few cells to go round, the jobs within each are shared out as well.
    cell_pool, job_pool = ThreadPoolExecutor(workers), ThreadPoolExecutor(workers)
    map_jobs = (
        partial(_shared_out, job_pool, plan) if workers > 1 and n_cells < 4 * workers else map
    )
    n_helpers = process_pool.helpers_for(plan, n_cells, workers)

    def take(count: int) -> list[tuple[int, ...]]:
        with taking:
            return [] if cancel_token.is_cancelled else list(islice(positions, count))

    def compute(thread: int, position: tuple[int, ...]) -> None:
        def mapper(evaluate: Callable[[Job], Any], jobs: Sequence[Job]) -> Iterator[Any]:
            results = map_jobs(partial(cancel_token.call, evaluate), jobs)
            for job, result in zip(jobs, results, strict=True):
                done[thread] += job.seconds / plan.seconds
                yield result

        before = done[thread]
        records[position] = cancel_token.call(plan.run, *cell_at(arrays, position), mapper=mapper)
        done[thread] = before + 1

    def work(thread: int) -> None:
        """Compute cells, or send them to a helper once that has shown that it works."""
        trial = None
        while batch := take(1):
            if trial and trial.done() and not trial.exception():
                batch += take(int(process_pool.BATCH_SECONDS / plan.seconds))
                trial = process_pool.send(thread, plan, [cell_at(arrays, each) for each in batch])
                if not trial.exception():
                    records[tuple(np.transpose(batch))] = trial.result()
                    done[thread] += len(batch)
                    continue
            for position in batch:
                compute(thread, position)
            # By now the kernels are compiled, so the helper need only load them.
            if not trial and thread < n_helpers and records[batch[0]][N_SAMPLES.name].any():
                trial = process_pool.send(thread, plan, [cell_at(arrays, batch[0])])

    try:
        with progress_bar(n_cells, progress) as bar:
            pending = {cell_pool.submit(work, thread) for thread in range(min(workers, n_cells))}
            while pending:
                finished, pending = wait(pending, timeout=0.2, return_when=FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                bar.update(min(sum(done), n_cells) - bar.n)
    finally:  # Ctrl-C lands here.
        cancel_token.cancel()
        for pool in cell_pool, job_pool:
            pool.shutdown(wait=False, cancel_futures=True)
    return records


def _shared_out(
    pool: ThreadPoolExecutor, plan: Plan, run: Callable[[Job], Any], jobs: Sequence[Job]
) -> Iterator[Any]:
    """The results of `jobs` in order. The longest start first, unless the last may be needless."""
    order = sorted(range(len(jobs)), key=lambda at: 0 if plan.stops_early else -jobs[at].seconds)
    futures = {at: pool.submit(run, jobs[at]) for at in order}
    try:
        for at in range(len(jobs)):
            yield futures.pop(at).result()
    finally:
        for future in futures.values():
            future.cancel()
