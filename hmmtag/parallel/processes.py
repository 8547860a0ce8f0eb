"""Workers that are forks of this process. Tagging takes too many short steps to share one GIL."""

import multiprocessing
import pickle
import queue
import signal
import socket
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from hmmtag.core.errors import Error, replay
from hmmtag.parallel.threads import Item, Result, Workers, run

_BUFFER_BYTES = 1 << 22  # so that most messages are sent without waiting for their reader
_HUNG_UP = EOFError, OSError, pickle.UnpicklingError


class Processes(Workers):
    """Each thread of `map` hands its item to an idle fork, and waits for the result.

    A `ProcessPoolExecutor` would do, but its processes wait for ever once their parent is killed.
    """

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self.forks: list[_Fork] = []

    def close(self) -> None:
        for fork in self.forks:
            fork.process.kill()
        for fork in self.forks:
            fork.process.join()
            fork.socket.close()

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        idle = queue.LifoQueue[_Fork]()  # the one that worked last has the fullest caches
        for _ in range(self.jobs):
            self.forks.append(_Fork(work))
            idle.put(self.forks[-1])

        def hand_over(item: Item) -> Any:
            fork = idle.get()
            try:
                return fork.result(item)
            finally:
                idle.put(fork)

        return super().map(hand_over, items)


class _Fork:
    """It is born with `work` and its models, so only items and results cross its socket."""

    def __init__(self, work: Callable[[Any], Any]) -> None:
        self.work = work
        try:
            self.socket, theirs = socket.socketpair()
            for end in self.socket, theirs:
                end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
            forking = multiprocessing.get_context("fork")
            self.process = forking.Process(target=self._serve, args=[theirs])
            self.process.start()
            theirs.close()
        except OSError as error:
            raise Error(f"cannot start a job: {error.strerror}; try fewer --jobs") from None

    def result(self, item: Any) -> Any:
        try:
            _send(self.socket, item)
            outcome = _receive(self.socket)
        except _HUNG_UP:
            raise Error("a job was killed, perhaps for want of memory; try fewer --jobs") from None
        if isinstance(outcome, Exception):
            raise outcome
        result, warnings = outcome
        replay(warnings)
        return result

    def _serve(self, parent: socket.socket) -> None:
        """Run in the fork, until the parent is gone."""
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too
        self.socket.close()  # the parent's end, or it would never seem to hang up
        with suppress(*_HUNG_UP, MemoryError):
            while True:
                _send(parent, self._outcome(_receive(parent)))

    def _outcome(self, item: Any) -> Any:
        try:
            return run(self.work, item)
        except Exception as error:
            return error


def _send(end: socket.socket, message: Any) -> None:
    with end.makefile("wb") as stream:
        pickle.dump(message, stream, protocol=5)  # which writes arrays without copying them


def _receive(end: socket.socket) -> Any:
    """The two ends take turns, so the stream cannot read ahead into another message."""
    with end.makefile("rb") as stream:
        return pickle.load(stream)
