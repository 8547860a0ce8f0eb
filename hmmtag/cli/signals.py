"""Signal handlers, which turn SIGINT and SIGTERM into exceptions so that cleanup code runs.

An exception can be lost: a module may catch it while it loads, and Python discards whatever a
finalizer raises. So signals are blocked during the imports of start-up. The command exits while it
is still handling a signal's exception, so one that is freed was lost, and then ends the process.
"""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager


class _SigintReceived(KeyboardInterrupt):
    """The exception that SIGINT raises."""

    def __del__(self) -> None:
        _abort(128 + signal.SIGINT)


class _SigtermReceived(SystemExit):
    """The exception that SIGTERM raises."""

    def __del__(self) -> None:
        _abort(128 + signal.SIGTERM)


def catch_signals() -> None:
    """Install the handlers. Only the command may, since they concern the whole process."""
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # a background job ignores it
        signal.signal(signal.SIGINT, _on_signal)
    signal.signal(signal.SIGTERM, _on_signal)
    sys.unraisablehook = _on_unraisable


@contextmanager
def signals_blocked() -> Iterator[None]:
    """Postpone SIGINT and SIGTERM until the block ends."""
    if sys.platform == "win32":  # which has no signal mask
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _on_signal(number: int, _frame: object) -> None:
    raise _SigintReceived() if number == signal.SIGINT else _SigtermReceived(128 + number)


def _on_unraisable(unraisable: "sys.UnraisableHookArgs") -> None:
    if not isinstance(unraisable.exc_value, _SigintReceived | _SigtermReceived):
        sys.__unraisablehook__(unraisable)


def _abort(status: int) -> None:
    try:
        from hmmtag.streams.output import remove_partial_files

        remove_partial_files()
    finally:
        os._exit(status)
