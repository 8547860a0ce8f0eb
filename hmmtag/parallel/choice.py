"""Choose between this machine's threads and a cluster."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from hmmtag.parallel.threads import Workers


@contextmanager
def workers(jobs: int, scheduler: str | None = None) -> Iterator[Workers]:
    if not scheduler:
        yield Workers(jobs)
        return
    from hmmtag.parallel.cluster import Cluster

    with closing(Cluster(scheduler)) as cluster:
        yield cluster
