"""hmmtag explain"""

import os
import sys

import click

from hmmtag.cli import options
from hmmtag.cli.explain_report import report
from hmmtag.core.layout import Reading
from hmmtag.storage.files import load
from hmmtag.tasks.explain import explain_file


@click.command(
    epilog=options.examples(
        'echo "they fish" | hmmtag explain -m data/they-fish.json',
        'echo "The old man the boats." | hmmtag explain --plot trellis.png',
    )
)
@click.argument("path", default="-", type=options.FILE, metavar="[FILE]")
@options.model
@options.exact
@options.plot("the first sentence's trellis")
@options.feature_columns
@options.reading_options
def command(
    path: str, model_name: str | None, exact: bool, plot: str | None, reading: Reading
) -> None:
    """Show the trellis behind each sentence's tags."""
    pipeline = load(options.chosen_model(model_name))
    for k, explanation in enumerate(explain_file(pipeline, path, reading, exact)):
        if k > 0:
            options.print_lines([""])
        options.print_lines(report(explanation, _has_colours()))
        if plot and k == 0:
            from hmmtag.cli.plots import draw_trellis

            draw_trellis(explanation, plot)


def _has_colours() -> bool:
    is_wanted = not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return is_wanted and sys.stdout.isatty()
