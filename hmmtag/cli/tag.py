"""hmmtag tag"""

from typing import NamedTuple

import click

from hmmtag.cli import options
from hmmtag.core.arrays import Bytes
from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error
from hmmtag.core.layout import Reading
from hmmtag.decoding import Decoding, Runner
from hmmtag.formats.reader import read_blocks
from hmmtag.formats.writer import Tagging, Writing, counts_sentences, missing_break, write
from hmmtag.storage import files as file
from hmmtag.streams.output import check_output, open_compressed


class _Tagged(NamedTuple):
    n_sentences: int
    output: Bytes | tuple[Batch, Tagging]
    opens_file: bool
    missing_break: bytes  # without it, the next file would run on into this one


class _Job:
    """Tags a block, and writes it too unless that needs the number of its first sentence."""

    def __init__(self, runner: Runner, writing: Writing) -> None:
        self.runner, self.writing = runner, writing

    def __call__(self, block: Block) -> _Tagged:
        batch = self.runner.parse(block)
        tagging = self.runner.tag(batch)
        waits = counts_sentences(batch, self.writing)
        output = (batch, tagging) if waits else write(batch, tagging, self.writing)
        ending = missing_break(batch, self.writing)
        return _Tagged(batch.n_sentences, output, block.line == 1, ending)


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
    type=click.Choice(options.OUTPUT_FORMATS),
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
    "tagged",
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
    exact: bool,
    jobs: int,
    scheduler: str | None,
    reading: Reading,
) -> None:
    """Tag text or a corpus, from files or standard input."""
    files, name = files or ("-",), options.chosen_model(model_name)
    if n_best and decoder != "viterbi":
        raise click.UsageError("--n-best ranks whole sequences, so it needs --decoder viterbi")
    check_output(output, [*files, file.locate(name), dictionary])
    model = file.load(name)
    scheme = model.about.scheme
    if output_format == "entities" and not scheme:
        raise Error(f"{name}: its tags mark no entities; try -m en-ner")
    allowed = None
    if dictionary:
        from hmmtag.formats.lists import read_dictionary

        allowed = read_dictionary(dictionary, reading.encoding, model.tags)
    is_rated = confidence or bool(scheme and output_format in ("jsonl", "entities"))
    decoding = Decoding(decoder, exact, allowed, reading.tagged, is_rated, n_best)
    column = (
        reading.column if reading.column and not reading.column.isdigit() else model.conllu_column
    )
    writing = Writing(model.tags, output_format, column, scheme, confidence)
    blocks = read_blocks(files, model.reading(reading._replace(streaming=True)))
    with options.workers(jobs, scheduler) as workers, open_compressed(output) as stream:
        sentence, ending = 1, b""
        for tagged in workers.map(_Job(Runner(model, decoding), writing), blocks):
            result = tagged.output
            data = write(*result, writing, sentence) if isinstance(result, tuple) else result
            stream.write(ending if tagged.opens_file else b"")
            stream.write(data.data)
            stream.flush()
            sentence, ending = sentence + tagged.n_sentences, tagged.missing_break
