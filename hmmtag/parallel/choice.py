"""Choose between this machine's threads, its processes and a cluster."""

import os
import sys
from contextlib import AbstractContextManager, closing, nullcontext

from hmmtag.parallel.threads import Workers


def workers(
    jobs: int, scheduler: str | None = None, may_fork: bool = False
) -> AbstractContextManager[Workers]:
    """Only a command `may_fork`. In a user's program, another thread might be holding a lock."""
    if scheduler:
        from hmmtag.parallel.cluster import Cluster

        return closing(Cluster(scheduler))
    if may_fork and (n_forks := min(jobs, _most_forks())) > 1:
        from hmmtag.parallel.processes import Processes

        return closing(Processes(n_forks))
    return nullcontext(Workers(jobs))


def _most_forks() -> int:
    if sys.platform != "linux":  # the libraries of macOS do not survive a fork
        return 0
    if not (sys.stdin and sys.stdout and sys.stderr):  # a socket would take the closed one's place
        return 0
    return len(os.sched_getaffinity(0))
