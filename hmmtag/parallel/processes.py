"""Ordered maps on a pool of forked processes. Tagging has too many short steps to share a GIL."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, wait
from functools import partial
from multiprocessing import connection
from multiprocessing.process import BaseProcess
from typing import Any

from hmmtag.core.errors import Error
from hmmtag.parallel.workers import (
    Item,
    PendingTask,
    Result,
    TaskOutput,
    Workers,
    ordered_results,
    run_task,
)

POLL_SECONDS = 0.5  # between checks that the workers are alive

_KILLED = "a job was killed, perhaps for lack of memory; try fewer --jobs"
_work: Callable[[Any], Any]  # set only in a worker process


class ProcessWorkers(Workers):
    """A pool of forked processes. They inherit `work` and its models, so neither is pickled."""

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self._processes: set[BaseProcess] = set()

    def close(self) -> None:
        """Kill the workers. `Executor.shutdown` would let their tasks run to the end."""
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.join()

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        pool = self._start_pool(work)

        def submit(item: Item) -> PendingTask:
            try:
                return partial(self._result, pool.submit(_run_in_worker, item))
            except BrokenExecutor:
                raise Error(_KILLED) from None

        return ordered_results(submit, items, self.jobs)

    def _start_pool(self, work: Callable[[Any], Any]) -> ProcessPoolExecutor:
        """Fork the workers now, before a thread that reads the input can hold a lock."""
        others = multiprocessing.active_children()
        # Ctrl-C reaches the whole process group. The workers inherit this mask, and so ignore it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            context = multiprocessing.get_context("fork")
            pool = ProcessPoolExecutor(self.jobs, context, _initialize_worker, (work,))
            pool.submit(int)  # the first task starts every worker
        except OSError as error:
            raise Error(f"cannot start a job: {error.strerror}; try fewer --jobs") from None
        finally:
            self._processes |= set(multiprocessing.active_children()).difference(others)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return pool

    def _result(self, future: Future[TaskOutput]) -> TaskOutput:
        """Wait for a task. The executor alone hangs if a worker dies while it sends a result."""
        sentinels = [process.sentinel for process in self._processes]
        while not wait([future], POLL_SECONDS).done:
            if connection.wait(sentinels, timeout=0):
                raise Error(_KILLED)
        try:
            return future.result()
        except BrokenExecutor:
            raise Error(_KILLED) from None


def _initialize_worker(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Leave no orphan: an executor's workers would wait for tasks after their parent is killed."""
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def _run_in_worker(item: Any) -> TaskOutput:
    return run_task(_work, item)
