"""Turn SIGINT and SIGTERM into exceptions, so that partial files are removed on the way out.

There are two places that an exception may not get out of. Code that loads a module can swallow or
wrap it, and Python drops whatever a finaliser raises. There the exception is put off, and raised
by a profiler: a function that Python calls at every call and return, until it raises.
"""

import signal
import sys
from collections.abc import Callable
from types import FrameType


def catch_signals() -> None:
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as it is for a job in the background
        signal.signal(signal.SIGINT, _on_signal)
    signal.signal(signal.SIGTERM, _on_signal)
    sys.unraisablehook = _on_dropped


def _on_signal(number: int, frame: FrameType | None) -> None:
    stop = KeyboardInterrupt() if number == signal.SIGINT else SystemExit(128 + number)
    importing = _outermost_import(frame)
    if importing is None:
        raise stop
    _raise_when(stop, lambda running, event: running is importing and event == "return")


def _on_dropped(dropped: "sys.UnraisableHookArgs") -> None:
    if isinstance(dropped.exc_value, KeyboardInterrupt | SystemExit):
        _raise_when(dropped.exc_value, lambda _, event: event in ("call", "c_call"))
    else:
        sys.__unraisablehook__(dropped)


def _outermost_import(frame: FrameType | None) -> FrameType | None:
    outermost = None
    while frame:
        if frame.f_code.co_filename == "<frozen importlib._bootstrap>":
            outermost = frame
        frame = frame.f_back
    return outermost


def _raise_when(stop: BaseException, is_due: Callable[[FrameType, str], bool]) -> None:
    def profiler(frame: FrameType, event: str, _: object) -> None:
        if is_due(frame, event):
            raise stop

    sys.setprofile(profiler)
