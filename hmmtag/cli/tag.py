"""hmmtag tag"""

import click

from hmmtag.cli import options
from hmmtag.core.layout import Reading
from hmmtag.decoding import Decoding
from hmmtag.formats.base import Writing
from hmmtag.formats.registry import output_formats
from hmmtag.storage.files import load
from hmmtag.storage.places import locate
from hmmtag.streams.output import check_output, open_compressed
from hmmtag.tasks.tag import tag_files


@click.command(
    epilog=options.examples(
        'echo "The old dog sleeps in Paris." | hmmtag tag',
        "hmmtag tag -m en-ner --output-format entities --paragraphs novel.txt",
    )
)
@click.argument("files", nargs=-1, type=options.FILE, metavar="[FILE]...")
@options.model
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    default="-",
    metavar="FILE",
    help="Write here, whole or not at all.",
)
@click.option(
    "--output-format",
    type=click.Choice(output_formats()),
    help="[default: the input's own; tsv for text]",
)
@options.decoder
@click.option("--confidence", is_flag=True, help="Add each tag's posterior probability.")
@click.option(
    "--n-best", type=click.IntRange(1, 10_000), metavar="N", help="Give the N likeliest sequences."
)
@click.option(
    "--dictionary",
    type=options.FILE,
    metavar="FILE",
    help="Keep listed words to their listed tags.",
)
@click.option(
    "--keep-tags",
    is_flag=True,
    help="Keep the input's tags, and decode those that are _.",
)
@options.paragraphs
@options.exact
@options.feature_columns
@options.jobs
@options.scheduler
@options.reading_options
def command(
    files: tuple[str, ...],
    model_name: str | None,
    output: str,
    output_format: str | None,
    decoder: str,
    confidence: bool,
    n_best: int | None,
    dictionary: str | None,
    keep_tags: bool,
    exact: bool,
    jobs: int,
    scheduler: str | None,
    reading: Reading,
) -> None:
    """Tag text or a corpus, from files or standard input."""
    files, name = files or ("-",), options.chosen_model(model_name)
    if n_best and decoder != "viterbi":
        raise click.UsageError("--n-best ranks whole sequences, so it needs --decoder viterbi")
    check_output(output, [*files, locate(name), dictionary])
    pipeline, allowed = load(name), None
    if dictionary:
        from hmmtag.formats.lists import read_dictionary

        allowed = read_dictionary(dictionary, reading.encoding, pipeline.model.tags)
    decoding = Decoding(decoder, exact, allowed, keep_tags, n_best=n_best)
    writing = Writing(output_format, confidence)
    with options.workers(jobs, scheduler) as workers:
        pieces = tag_files(pipeline, files, reading, decoding, writing, workers)
        with open_compressed(output) as stream:
            for piece in pieces:
                stream.write(piece)
                stream.flush()
