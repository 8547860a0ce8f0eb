"""hmmtag explain"""

import json
import os

import click

from hmmtag.cli import options
from hmmtag.cli.explain_report import report
from hmmtag.core.layout import Reading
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
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object for each sentence.")
@options.plot("the first sentence's trellis")
@options.feature_columns
@options.reading_options
def command(
    path: str,
    model_name: str | None,
    exact: bool,
    as_json: bool,
    plot: str | None,
    reading: Reading,
) -> None:
    """Show the trellis behind each sentence's tags."""
    pipeline = options.first_column(options.load_for_printing(model_name, plot, path))
    has_colours = _has_colours()
    for k, explanation in enumerate(explain_file(pipeline, path, reading, exact, as_json)):
        if as_json:
            options.print_lines([json.dumps(explanation.as_json())])
        else:
            gap = [""] if k > 0 else []
            options.print_lines([*gap, *report(explanation, has_colours)], has_colours)
        if plot and k == 0:
            from hmmtag.cli.plots import draw_trellis

            draw_trellis(explanation, plot)


def _has_colours() -> bool:
    is_wanted = not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return is_wanted and os.isatty(1)
