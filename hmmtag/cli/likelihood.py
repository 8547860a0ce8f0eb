"""The command `hmmtag likelihood`: print the probability of each sentence."""

import json

import click

from hmmtag.cli import options
from hmmtag.core.options import ReadOptions
from hmmtag.parallel.workers import Workers
from hmmtag.tasks.likelihood import KINDS, ScoredLine, by_line, score_files, summary


@click.command(
    epilog=options.examples(
        "hmmtag likelihood candidates.txt | grep . | sort -g -k2 | head",
        "hmmtag likelihood test.conllu -m pos.npz --of conditional --json",
    )
)
@click.argument("files", nargs=-1, type=options.FILE, metavar="[FILE]...")
@options.model
@click.option(
    "--of",
    type=click.Choice(KINDS),
    default="words",
    show_default=True,
    help="P(words), P(words, tags), P(tags) or P(tags | words).",
)
@options.as_json
@options.exact
@options.feature_columns
@options.jobs
@options.read_options
def command(
    files: tuple[str, ...],
    model_name: str | None,
    of: str,
    as_json: bool,
    exact: bool,
    jobs: int,
    read_options: ReadOptions,
) -> None:
    """Print each sentence's log probability, its perplexity and its words."""
    files = files or ("-",)
    pipeline = options.first_column(options.load_for_printing(model_name, None, *files))
    results = score_files(pipeline, files, read_options, of, exact, Workers(jobs))
    if as_json:
        options.print_lines([json.dumps(summary(results))])
        return
    for result in results:
        options.print_lines(map(_printed, by_line(result)))


def _printed(line: ScoredLine | None) -> str:
    return f"{line.log!r}\t{line.perplexity!r}\t{line.words}" if line else ""
