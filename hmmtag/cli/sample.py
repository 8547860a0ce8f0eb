"""The command `hmmtag sample`: generate tagged sentences."""

import click

from hmmtag.cli import options
from hmmtag.core import limits
from hmmtag.formats.registry import output_formats
from hmmtag.streams.output import open_output
from hmmtag.tasks.sample import write_sample


@click.command(
    epilog=options.examples(
        "hmmtag sample -n 3 --seed 1 --output-format slash",
        "hmmtag sample -m they-fish -n 1000 --length 5 > sample.tsv",
    )
)
@options.model
@click.option(
    "-n", type=click.IntRange(0), default=1, metavar="N", help="How many sentences.  [default: 1]"
)
@click.option(
    "--length",
    type=click.IntRange(1, limits.SENTENCE_WORDS),
    metavar="N",
    help="Words in each, if the model has no final table.  [default: 20]",
)
@options.seed
@click.option(
    "--output-format", type=click.Choice(output_formats()), default="tsv", show_default=True
)
def command(
    model_name: str | None, n: int, length: int | None, seed: int, output_format: str
) -> None:
    """Generate tagged sentences from an HMM."""
    pipeline = options.first_column(options.load_for_printing(model_name, None))
    with open_output("-") as stream:
        for piece in write_sample(pipeline, n, length, seed, output_format):
            stream.write(piece)
