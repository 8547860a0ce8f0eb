"""The same maps and sums on a Dask cluster. No file system needs to be shared."""

import itertools
import logging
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
from hmmtag.core.errors import Error
from hmmtag.parallel.threads import Item, Pending, Result, Total, Workers, add_up, in_order, run

PATIENCE = 10  # seconds to wait for the scheduler, and for a first worker
ATTEMPTS = 5
_REMEDY = "install the same versions everywhere"


class Cluster(Workers):
    """Shards stay on the workers. A copy on disk here replaces those that a dead worker held."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise Error("--scheduler needs Dask; pip install 'hmmtag[cluster]'") from None
        logging.disable()  # Dask logs the failures that get a line of their own here
        warnings.filterwarnings("ignore", module="distributed")
        self.address = address
        try:
            with warnings.catch_warnings(record=True) as heard:
                warnings.simplefilter("always")
                self.client = distributed.Client(address, timeout=PATIENCE, set_as_default=False)
        except (OSError, ValueError):
            problem = "cannot reach a Dask scheduler there; give the tcp://HOST:PORT that it prints"
            raise Error(f"{address}: {problem}") from None
        except Exception as error:  # it answered, but not as this version of Dask expects
            problem = f"the scheduler does not understand Dask {distributed.__version__} ({error})"
            raise Error(f"{address}: a version mismatch: {problem}; {_REMEDY}") from None
        self.mismatch = _mismatch(str(warning.message) for warning in heard)
        self.spool = tempfile.TemporaryFile()  # noqa: SIM115
        self.held: dict[int, Any] = {}  # by place in the spool
        self.turn = itertools.count()
        with self._errors():
            self._wait_for_workers()
            if set(self.client.run(_version).values()) != {__version__}:
                raise Error(f"{address}: every worker needs hmmtag {__version__}")
            super().__init__(sum(self.client.nthreads().values()))

    def close(self) -> None:
        self.spool.close()
        self.client.close()

    def _wait_for_workers(self) -> None:
        try:
            self.client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError:
            raise Error(f"{self.address}: the scheduler has no workers") from None

    def _result(self, future: Any) -> Any:
        """Dask itself would wait for ever after the last worker has gone."""
        while True:
            try:
                return future.result(PATIENCE)
            except TimeoutError:
                if future.status == "error":
                    raise
                self._wait_for_workers()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (Error, MemoryError):
            raise
        except Exception as error:
            cause = (str(error).splitlines() or [type(error).__name__])[0]
            if self.client.status != "running":
                cause = "the connection to its scheduler was lost"
            raise Error(f"{self.address}: the cluster failed: {self.mismatch or cause}") from None

    def _share(self, work: Callable[..., Any]) -> Any:
        """Send `work` and its tables once. As a task, it survives the death of its worker."""
        return self.client.submit(pickle.loads, pickle.dumps(work), pure=False)

    def keep(self, shard: Any) -> int:
        place = self.spool.seek(0, 2)
        pickle.dump(shard, self.spool)
        return place

    def _on_worker(self, place: int) -> Any:
        if place not in self.held or self.held[place].status != "finished":
            self.spool.seek(place)
            workers = sorted(self.client.nthreads())
            home = workers[next(self.turn) % len(workers)]
            shard = pickle.load(self.spool)
            (self.held[place],) = self.client.scatter([shard], [home], hash=False, timeout=PATIENCE)
        return self.held[place]

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        def submit(item: Item) -> Pending:
            future = self.client.submit(_run_pickled, shared, pickle.dumps(item), pure=False)
            return partial(self._result, future)

        with self._errors():
            shared = self._share(work)
            yield from in_order(submit, items, ahead=2 * self.jobs)

    def sum(
        self, work: Callable[[Any], Any], shards: list[int], zero: Callable[[], Total]
    ) -> Total:
        with self._errors():
            for _ in range(ATTEMPTS - 1):
                try:
                    return self._sum(work, shards, zero)
                except (CancelledError, OSError, KeyError, IndexError):  # a worker was lost
                    time.sleep(1)
                    self._wait_for_workers()
            return self._sum(work, shards, zero)

    def _sum(
        self, work: Callable[[Any], Any], shards: list[int], zero: Callable[[], Total]
    ) -> Total:
        """Each worker adds up its own shards, so one table goes to it and one comes back."""
        held, shared = [self._on_worker(place) for place in shards], self._share(work)
        homes, by_worker = self.client.who_has(held), defaultdict(list)
        for shard in held:
            by_worker[homes[shard.key][0]].append(shard)
        threads = self.client.nthreads()
        sums = [
            self.client.submit(
                _sum_here,
                shared,
                zero,
                threads[worker],
                *own,
                workers=[worker],
                allow_other_workers=True,
                pure=False,
            )
            for worker, own in sorted(by_worker.items())
        ]
        return add_up(zero, map(self._result, sums))


def _mismatch(warnings_of_dask: Iterable[str]) -> str | None:
    """Read Dask's table of versions, which has a row for each package that differs."""
    row = r"(?m)^\| (dask|distributed|python) +\| (\S+) +\| (\S+) +\| (.*?) *\|$"
    found = re.search(row, "\n".join(warnings_of_dask))
    if not found:
        return None
    package, here, scheduler, workers = found.groups()
    versions = f"{here} here, {scheduler} on the scheduler and {workers} on the workers"
    return f"a version mismatch: {package} is {versions}; {_REMEDY}"


def _version() -> str:
    return __version__


def _run_pickled(work: Callable[[Any], Any], item: bytes) -> Any:
    return run(work, pickle.loads(item))


def _sum_here(
    work: Callable[[Any], Any], zero: Callable[[], Total], jobs: int, *shards: Any
) -> Total:
    return Workers(jobs).sum(work, list(shards), zero)
