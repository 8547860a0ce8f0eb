"""The entry point of the `hmmtag` command. It handles signals before the slow imports begin."""

import gc
import os

from hmmtag.cli.signals import catch_signals, signals_blocked


def main() -> None:
    try:
        catch_signals()
        gc.set_threshold(100_000)  # the default collects again and again while modules load
        with signals_blocked():
            from hmmtag.cli import main as command

        command.main()
    except KeyboardInterrupt:
        os._exit(130)


if __name__ == "__main__":
    main()
