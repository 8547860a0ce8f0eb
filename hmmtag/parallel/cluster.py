"""Ordered maps and sums on a Dask cluster. No file system needs to be shared."""

import itertools
import pickle
import re
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any

from hmmtag import __version__
from hmmtag.core import limits
from hmmtag.core.errors import Error
from hmmtag.parallel.workers import (
    Item,
    PendingTask,
    Result,
    TaskOutput,
    Total,
    Workers,
    accumulate,
    ordered_results,
    run_task,
)

TIMEOUT = 10  # seconds to wait for the scheduler, and for a first worker
MAX_ATTEMPTS = 5
_REMEDY = "install the same versions everywhere"


class ClusterWorkers(Workers):
    """The workers of a Dask cluster.

    Shards stay on the workers between sums. A copy of each is spooled to a local temporary file,
    and is sent again if its worker dies.
    """

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise Error("--scheduler needs Dask; pip install 'hmmtag[cluster]'") from None
        self.address = address
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                self.client = distributed.Client(address, timeout=TIMEOUT, set_as_default=False)
        except (OSError, ValueError):
            problem = "cannot reach a Dask scheduler there; give the tcp://HOST:PORT that it prints"
            raise Error.at(address, problem) from None
        except Exception as error:  # it answered, but not as this version of Dask expects
            problem = f"the scheduler does not understand Dask {distributed.__version__} ({error})"
            raise Error.at(address, f"a version mismatch: {problem}; {_REMEDY}") from None
        self.mismatch = _version_mismatch(str(warning.message) for warning in caught)
        self.spool = tempfile.TemporaryFile()  # noqa: SIM115
        self.futures: dict[int, Any] = {}  # of the scattered shards, by offset in the spool
        self.round_robin = itertools.count()
        with self._closed_on_failure(), self._errors():
            self._wait_for_workers()
            if set(self.client.run(_version).values()) != {__version__}:
                raise Error.at(address, f"every worker needs hmmtag {__version__}")
            self.jobs = sum(self.client.nthreads().values())

    def close(self) -> None:
        self.spool.close()
        self.client.close()

    def _wait_for_workers(self) -> None:
        try:
            self.client.wait_for_workers(1, timeout=TIMEOUT)
        except TimeoutError:
            raise Error.at(self.address, "the scheduler has no workers") from None

    def _result(self, future: Any) -> Any:
        """Wait for a task. Dask alone would wait indefinitely once the last worker has gone."""
        while True:
            try:
                return future.result(TIMEOUT)
            except TimeoutError:
                if future.status == "error":
                    raise
                self._wait_for_workers()

    @contextmanager
    def _closed_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.close()
            raise

    @contextmanager
    def _errors(self) -> Iterator[None]:
        """Turn any failure of the cluster into an `Error` of one line."""
        try:
            yield
        except (Error, MemoryError):
            raise
        except Exception as error:
            cause = (str(error).splitlines() or [type(error).__name__])[0]
            if self.client.status != "running":
                cause = "the connection to its scheduler was lost"
            raise Error.at(self.address, f"the cluster failed: {self.mismatch or cause}") from None

    def _broadcast(self, work: Callable[..., Any]) -> Any:
        """Send `work` and its tables once. As a task, it survives the death of its worker."""
        return self.client.submit(pickle.loads, pickle.dumps(work), pure=False)

    def scatter(self, shard: Any) -> int:
        offset = self.spool.seek(0, 2)
        pickle.dump(shard, self.spool)
        return offset

    def _future_of(self, offset: int) -> Any:
        """Return the future of a spooled shard, and send the shard if no worker holds it."""
        if offset not in self.futures or self.futures[offset].status != "finished":
            self.spool.seek(offset)
            workers = sorted(self.client.nthreads())
            worker = workers[next(self.round_robin) % len(workers)]
            shard = pickle.load(self.spool)
            (self.futures[offset],) = self.client.scatter(
                [shard], [worker], hash=False, timeout=TIMEOUT
            )
        return self.futures[offset]

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        def submit(item: Item) -> PendingTask:
            future = self.client.submit(_run_pickled, shared, pickle.dumps(item), pure=False)
            return partial(self._result, future)

        with self._errors():
            shared = self._broadcast(work)
            yield from ordered_results(submit, items, self.jobs)

    def sum(
        self, work: Callable[[Any], Any], shards: list[int], zero: Callable[[], Total]
    ) -> Total:
        with self._errors():
            for _ in range(MAX_ATTEMPTS - 1):
                try:
                    return self._sum(work, shards, zero)
                except (CancelledError, OSError, KeyError, IndexError):  # a worker was lost
                    time.sleep(1)
                    self._wait_for_workers()
            return self._sum(work, shards, zero)

    def _sum(
        self, work: Callable[[Any], Any], shards: list[int], zero: Callable[[], Total]
    ) -> Total:
        """Have each worker sum its own shards, so that one table goes to it and one comes back."""
        futures, shared = [self._future_of(offset) for offset in shards], self._broadcast(work)
        holders, by_worker = self.client.who_has(futures), defaultdict(list)
        for shard in futures:
            by_worker[holders[shard.key][0]].append(shard)
        threads = self.client.nthreads()
        sums = [
            self.client.submit(
                _sum_on_worker,
                shared,
                zero,
                threads[worker],
                *local_shards,
                workers=[worker],
                allow_other_workers=True,
                pure=False,
            )
            for worker, local_shards in sorted(by_worker.items())
        ]
        return accumulate(zero, map(self._result, sums))


def _version_mismatch(dask_warnings: Iterable[str]) -> str | None:
    """Return a message from Dask's table of the packages whose versions differ, if it has one."""
    row = r"(?m)^\| (dask|distributed|python) +\| (\S+) +\| (\S+) +\| (.*?) *\|$"
    match = re.search(row, "\n".join(dask_warnings))
    if not match:
        return None
    package, here, scheduler, workers = match.groups()
    versions = f"{here} here, {scheduler} on the scheduler and {workers} on the workers"
    return f"a version mismatch: {package} is {versions}; {_REMEDY}"


def _version() -> str:
    return __version__


def _run_pickled(work: Callable[[Any], Any], item: bytes) -> TaskOutput:
    return run_task(work, pickle.loads(item))


def _sum_on_worker(
    work: Callable[[Any], Any], zero: Callable[[], Total], jobs: int, *shards: Any
) -> Total:
    return Workers(min(jobs, limits.JOBS)).sum(work, list(shards), zero)
