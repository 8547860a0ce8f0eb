"""Start the command. Loading it takes a moment, so signals are caught even before that."""

import gc
import os

from hmmtag.cli.signals import catch_signals


def main() -> None:
    try:
        catch_signals()
        from hmmtag.core._pages import use_huge_pages

        use_huge_pages()
        gc.set_threshold(100_000)  # or it would look for cycles again and again while modules load
        from hmmtag.cli import main as command

        command.main()
    except KeyboardInterrupt:
        os._exit(130)


if __name__ == "__main__":
    main()
