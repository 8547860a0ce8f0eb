"""Start the command. Loading it takes a moment, in which Ctrl-C just ends the process."""

import gc
import os
import signal


def main() -> None:
    handler = signal.getsignal(signal.SIGINT)
    if handler != signal.SIG_IGN:  # as it is for a job in the background
        signal.signal(signal.SIGINT, lambda *_: os._exit(130))
    from hmmtag.core._pages import use_huge_pages

    use_huge_pages()
    gc.set_threshold(100_000)  # or it would search for cycles again and again while modules load
    from hmmtag.cli import main as command

    command.main(on_loaded=lambda: signal.signal(signal.SIGINT, handler))


if __name__ == "__main__":
    main()
