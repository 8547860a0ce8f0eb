"""The `hmmtag` command: its subcommands, and the message and exit status of each failure."""

import importlib
import io
import os
import sys
import warnings
from contextlib import suppress
from typing import NoReturn

import click

from hmmtag import __version__
from hmmtag.cli.messages import say, show_warning
from hmmtag.cli.signals import catch_signals, signals_blocked
from hmmtag.core.errors import DataWarning, Error, UsageError

COMMANDS = (
    *("train", "train-unsup", "distill", "tag", "search", "eval", "likelihood", "explain"),
    *("inspect", "sample", "install", "models"),
)


class Commands(click.Group):
    """The group of subcommands. It imports only the one that runs."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        with signals_blocked():
            module = importlib.import_module(f"hmmtag.cli.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        return command

    def invoke(self, ctx: click.Context) -> None:
        try:  # click would catch both, and exit with statuses of its own
            super().invoke(ctx)
        except KeyboardInterrupt as interrupt:
            _exit(130, f"interrupted: {interrupt}" if interrupt.args else None)
        except BrokenPipeError:
            _exit(141)


@click.group(
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExamples:\n"
    '  echo "The old dog sleeps in Paris." | hmmtag tag\n'
    "  hmmtag train train.conllu -o model.npz",
)
@click.version_option(__version__, prog_name="hmmtag")
def hmmtag() -> None:
    """Tag parts of speech, lemmas and named entities, and train the models that do."""
    _warm_up_heap()


def main() -> NoReturn:
    """Run the command in `sys.argv`, and end the process."""
    _configure_process()
    # On Windows, click expands wildcards. A token pattern or a word is no file name.
    expands = sys.argv[1:2] not in (["search"], ["inspect"])
    try:
        status = hmmtag.main(prog_name="hmmtag", standalone_mode=False, windows_expand_args=expands)
        _exit(status or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        _exit(2)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "hmmtag"
        problem = " ".join(error.format_message().split()).rstrip(".")
        _exit(2, f"{problem}; see `{command} --help`")
    except UsageError as error:
        _exit(2, str(error))
    except Error as error:
        _exit(1, str(error))
    except MemoryError:
        _exit(1, _out_of_memory(sys.argv))
    except (KeyboardInterrupt, click.Abort):
        _exit(130)
    except SystemExit as request:
        _exit(int(request.code or 0))
    except OSError as error:
        _exit(1, f"{error.filename or 'standard output'}: {error.strerror}")


def _configure_process() -> None:
    """Make the process-wide settings, which library code must leave alone."""
    catch_signals()  # `__main__` already has, but a program may also call `main` directly
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no step needs its thread pool
    if sys.platform == "win32":  # where a redirected stream gets a legacy code page and CRLF
        for stream in sys.stdout, sys.stderr:
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    warnings.simplefilter("always", DataWarning)
    warnings.showwarning = show_warning
    if "--scheduler" in _flags(sys.argv):
        import logging

        logging.disable()  # Dask logs failures that the command reports in a line of its own
        warnings.filterwarnings("ignore", module="distributed")


def _warm_up_heap() -> None:
    """Allocate and free two large arrays, which saves a fifth of the time in page faults.

    After the first, glibc reuses freed memory. NumPy asks for huge pages under the second.
    """
    import numpy as np

    for _ in range(2):
        np.empty(30 << 20, np.uint8)


def _flags(arguments: list[str]) -> set[str]:
    """Return the arguments, without the value of any `--flag=value`."""
    return {argument.partition("=")[0] for argument in arguments}


def _out_of_memory(arguments: list[str]) -> str:
    """Return the message for a MemoryError. It names the costly options that were given."""
    given = _flags(arguments)
    costly = [flag for flag in ("--exact", "--n-best", "--jobs", "-j") if flag in given]
    remedy = f"without {' or '.join(costly)}" if costly else "shorter sentences or fewer tags"
    return f"out of memory; try {remedy}"


def _exit(status: int, message: str | None = None) -> NoReturn:
    """Exit without finalizing the interpreter, which would wait for threads that read pipes."""
    with suppress(OSError, AttributeError):
        if message:
            say(message)
        sys.stdout.flush()
    os._exit(status)
