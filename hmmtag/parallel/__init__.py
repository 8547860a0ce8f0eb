"""Ordered maps and sums on threads, processes or a Dask cluster, and the choice between them."""

import os
import sys
from contextlib import AbstractContextManager, closing, nullcontext

from hmmtag.parallel.workers import Workers


def open_workers(
    jobs: int, scheduler: str | None = None, may_fork: bool = False
) -> AbstractContextManager[Workers]:
    """Return the backend for `--jobs` and `--scheduler`. Each is imported only if it is chosen.

    Only the command sets `may_fork`: in a user's program, another thread might hold a lock.
    """
    threads = Workers(jobs)  # which validates the number
    if scheduler:
        from hmmtag.parallel.cluster import ClusterWorkers

        return closing(ClusterWorkers(scheduler))
    if may_fork and (n_processes := min(jobs, _max_processes())) > 1:
        from hmmtag.parallel.processes import ProcessWorkers

        return closing(ProcessWorkers(n_processes))
    return nullcontext(threads)


def _max_processes() -> int:
    if sys.platform != "linux":  # the system libraries of macOS do not survive a fork
        return 0
    if not (sys.stdin and sys.stdout and sys.stderr):  # a pipe would take the closed descriptor
        return 0
    return len(os.sched_getaffinity(0))
