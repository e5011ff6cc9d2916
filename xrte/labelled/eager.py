"""Running a plan over cells that are in memory, on all cores."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import dask
import numpy as np
from dask.system import CPU_COUNT

from xrte.core.plans.plan import Job, Plan
from xrte.labelled.cells import cell_at
from xrte.labelled.progress import progress_bar
from xrte.labelled.stopping import Brake

MAX_RESULT_BYTES = 16 * 2**30


def run_eagerly(
    plan: Plan, arrays: list[np.ndarray], shape: tuple[int, ...], progress: bool | None
) -> np.ndarray:
    """The record of every cell. dask's ``num_workers`` setting limits the threads."""
    n_cells = math.prod(shape)
    if n_cells * plan.dtype.itemsize > MAX_RESULT_BYTES:
        raise ValueError(
            f"The result would take {n_cells * plan.dtype.itemsize / 2**30:.0f} GiB, above the "
            f"limit of {MAX_RESULT_BYTES // 2**30} GiB in memory. Make the input lazy with "
            ".chunk(), and store the result with result.rte.write(path)."
        )
    workers = dask.config.get("num_workers", None) or CPU_COUNT
    records = np.zeros(shape, plan.dtype)
    positions, taking, brake = np.ndindex(shape), threading.Lock(), Brake(plan)
    # The share of the cells that each thread has done. Only that thread writes its entry.
    done = [0.0] * workers
    # With too few cells to go round, the jobs within each are shared out as well.
    cell_pool, job_pool = ThreadPoolExecutor(workers), ThreadPoolExecutor(workers)
    map_jobs = job_pool.map if workers > 1 and n_cells < 4 * workers else map

    def work(thread: int) -> None:
        def mapper(evaluate: Callable[[Job], Any], jobs: Sequence[Job]) -> Iterator[Any]:
            results = map_jobs(partial(brake.call, evaluate), jobs)
            for job, result in zip(jobs, results, strict=True):
                done[thread] += job.seconds / plan.seconds
                yield result

        while True:
            with taking:
                position = next(positions, None)
            if position is None:
                return
            before = done[thread]
            records[position] = brake.call(plan.run, *cell_at(arrays, position), mapper=mapper)
            done[thread] = before + 1

    try:
        with progress_bar(n_cells, progress) as bar:
            pending = {cell_pool.submit(work, thread) for thread in range(min(workers, n_cells))}
            while pending:
                finished, pending = wait(pending, timeout=0.2, return_when=FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                bar.update(min(sum(done), n_cells) - bar.n)
    finally:  # Ctrl-C lands here.
        brake.pull()
        for pool in cell_pool, job_pool:
            pool.shutdown(wait=False, cancel_futures=True)
    return records
