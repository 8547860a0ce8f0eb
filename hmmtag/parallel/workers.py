"""Ordered maps and sums on a thread pool. The kernels release the GIL."""

from collections.abc import Callable, Iterable, Iterator
from contextvars import copy_context
from typing import Any, Protocol, TypeVar

from hmmtag.core import limits
from hmmtag.core.errors import DataWarning, collect_warnings, replay
from hmmtag.core.options import check_integer

Item = TypeVar("Item")
Result = TypeVar("Result")
TaskOutput = tuple[Any, list[DataWarning]]  # a task's result, and the warnings that it gave
PendingTask = Callable[[], TaskOutput]  # waits for a submitted task


class Accumulator(Protocol):
    """A running total, such as a table of counts."""

    def add(self, other: Any) -> None: ...


Total = TypeVar("Total", bound=Accumulator)


class Workers:
    """A pool of `jobs` threads, and the base class of the other backends.

    Results are yielded and added in input order, so the number of jobs never changes a result.
    """

    def __init__(self, jobs: int = 1) -> None:
        check_integer("--jobs", jobs, 1, limits.JOBS)
        self.jobs = jobs

    def scatter(self, shard: Any) -> Any:
        """Store a shard for later calls of `sum`, and return a handle to it."""
        return shard

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield `work(item)` for each item, in order."""
        if self.jobs == 1:
            yield from map(work, items)
            return
        from concurrent.futures import ThreadPoolExecutor

        pool = ThreadPoolExecutor(self.jobs)

        def submit(item: Item) -> PendingTask:
            return pool.submit(run_task, work, item).result

        try:
            yield from ordered_results(submit, items, self.jobs)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def sum(
        self, work: Callable[[Any], Any], shards: list[Any], zero: Callable[[], Total]
    ) -> Total:
        """Add `work(shard)` to `zero()` for each shard. `shards` are handles from `scatter`."""
        return accumulate(zero, self.map(work, shards))


def accumulate(zero: Callable[[], Total], terms: Iterable[Any]) -> Total:
    total = zero()
    for term in terms:
        total.add(term)
    return total


def run_task(work: Callable[[Item], Result], item: Item) -> TaskOutput:
    """Call `work` in a worker. Its warnings are collected, to be shown in input order."""
    with collect_warnings() as warnings:
        return work(item), warnings


def ordered_results(
    submit: Callable[[Item], PendingTask], items: Iterable[Item], jobs: int
) -> Iterator[Any]:
    """Submit a task for each item, and yield the results in order, each as soon as it is ready.

    `Executor.map` would read all the items first. Here a bounded queue limits the memory, and a
    separate thread reads the items, since the next one may be waiting on a pipe.
    """
    import queue
    import threading

    pending: queue.Queue[PendingTask | Exception | None] = queue.Queue(2 * jobs)

    def submit_all() -> None:
        try:
            for item in items:
                pending.put(submit(item))
            pending.put(None)
        except Exception as error:
            pending.put(error)

    threading.Thread(target=copy_context().run, args=[submit_all], daemon=True).start()
    while (task := pending.get()) is not None:
        if isinstance(task, Exception):
            raise task
        result, warnings = task()
        replay(warnings)
        yield result
