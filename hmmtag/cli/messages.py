"""What goes to stderr: summaries, warnings and progress."""

import math
import re
import sys
import time
from collections.abc import Iterable, Iterator
from typing import Any

import click

from hmmtag.core.errors import DataWarning

FIRST_ESTIMATE_SECONDS, MAX_SILENT_SECONDS = 10.0, 300.0

_shown: set[tuple[str, str]] = set()


def printable(text: str) -> str:
    """Escape control characters, so that a user's word cannot drive the terminal."""
    if text.isprintable():
        return text
    return re.sub(r"[\0-\x1f\x7f-\x9f\u2028\u2029]", lambda match: repr(match[0])[1:-1], text)


def say(message: str) -> None:
    if not sys.stderr:  # it was closed
        return
    line = f"hmmtag: {printable(message)}\n"
    if "tqdm" in sys.modules:  # a bar may be showing
        sys.modules["tqdm"].tqdm.write(line, sys.stderr, end="")
    else:
        sys.stderr.write(line)
    sys.stderr.flush()


def is_quiet() -> bool:
    context = click.get_current_context(silent=True)
    return bool(context and context.meta.get("quiet"))


def inform(message: str) -> None:
    if not is_quiet():
        say(message)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Show each kind of warning once for each file. Even -q does, since a misread costs more."""
    if not isinstance(message, DataWarning):
        say(f"warning: {message}")
    elif (message.file, message.kind) not in _shown:
        _shown.add((message.file, message.kind))
        say(f"{message.place}: warning: {message.problem}")


def shows_bars() -> bool:
    return not is_quiet() and bool(sys.stderr) and sys.stderr.isatty()


def progress(steps: range, name: str, unit: str = "step") -> Iterable[int]:
    if not shows_bars():
        return steps
    from tqdm import tqdm

    return tqdm(steps, name, steps.stop, leave=False, initial=steps.start, unit=unit)


def long_progress(steps: range, name: str) -> Iterator[int]:
    """Show a bar, or in a log a line with an estimate: soon, and then ever more seldom."""
    start, due = time.monotonic(), FIRST_ESTIMATE_SECONDS
    for n_done, step in enumerate(progress(steps, name)):
        elapsed = time.monotonic() - start
        if n_done and elapsed >= due and not shows_bars():
            minutes = math.ceil(elapsed / n_done * (len(steps) - n_done) / 60)
            inform(f"{name}: step {step:,} of {steps.stop:,}, about {minutes:,} min left")
            due = elapsed + min(3 * elapsed, MAX_SILENT_SECONDS)
        yield step


def watch(pieces: Iterable[bytes], name: str, size: int | None) -> Iterator[bytes]:
    """Pass on the pieces of a download, and show how much has come."""
    from tqdm import tqdm

    is_hidden = not shows_bars()
    with tqdm(None, name, size, leave=False, unit="B", unit_scale=True, disable=is_hidden) as bar:
        for piece in pieces:
            bar.update(len(piece))
            yield piece
