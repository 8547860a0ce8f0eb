"""Workers on this machine. The kernels release the GIL, so threads suffice."""

from collections.abc import Callable, Iterable, Iterator
from contextvars import copy_context
from typing import Any, Protocol, TypeVar

from hmmtag.core.errors import collect_warnings, replay

Item = TypeVar("Item")
Result = TypeVar("Result")
Pending = Callable[[], Any]  # waits for a result of `run`


class Sum(Protocol):
    def add(self, other: Any) -> None: ...


Total = TypeVar("Total", bound=Sum)


class Workers:
    """Maps in order and sums in order, so the number of jobs never changes a result."""

    def __init__(self, jobs: int = 1) -> None:
        self.jobs = jobs

    def keep(self, shard: Any) -> Any:
        """Hand over a shard for later sums, and return what to call it by."""
        return shard

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        if self.jobs == 1:
            yield from map(work, items)
            return
        from concurrent.futures import ThreadPoolExecutor

        pool = ThreadPoolExecutor(self.jobs)

        def submit(item: Item) -> Pending:
            return pool.submit(run, work, item).result

        try:
            yield from in_order(submit, items, ahead=2 * self.jobs)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def sum(
        self, work: Callable[[Any], Any], shards: list[Any], zero: Callable[[], Total]
    ) -> Total:
        return add_up(zero, self.map(work, shards))


def add_up(zero: Callable[[], Total], parts: Iterable[Any]) -> Total:
    total = zero()
    for part in parts:
        total.add(part)
    return total


def run(work: Callable[[Item], Result], item: Item) -> Any:
    with collect_warnings() as held:
        return work(item), held


def in_order(submit: Callable[[Item], Pending], items: Iterable[Item], ahead: int) -> Iterator[Any]:
    """Yield the results of `run` in order, each as soon as it is there.

    A thread of its own draws the items, since the next one may wait on a pipe.
    """
    import queue
    import threading

    pending: queue.Queue[Pending | Exception | None] = queue.Queue(ahead)

    def feed() -> None:
        try:
            for item in items:
                pending.put(submit(item))
            pending.put(None)
        except Exception as error:
            pending.put(error)

    threading.Thread(target=copy_context().run, args=[feed], daemon=True).start()
    while (task := pending.get()) is not None:
        if isinstance(task, Exception):
            raise task
        result, warnings = task()
        replay(warnings)
        yield result
