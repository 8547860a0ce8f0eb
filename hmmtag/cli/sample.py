"""hmmtag sample"""

import click
import numpy as np

from hmmtag.cli import options
from hmmtag.core import limits
from hmmtag.core.errors import Error, warn
from hmmtag.formats.writer import Tagging, Writing, write
from hmmtag.models.hmm.base import Hmm
from hmmtag.storage import files as file
from hmmtag.streams.output import open_output
from hmmtag.tasks.sample import sample


@click.command(
    epilog=options.examples(
        "hmmtag sample -n 3 --seed 1 --output-format slash",
        "hmmtag sample -m data/they-fish.json -n 1000 --length 5 > sample.tsv",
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
    "--output-format", type=click.Choice(options.OUTPUT_FORMATS), default="tsv", show_default=True
)
def command(
    model_name: str | None, n: int, length: int | None, seed: int, output_format: str
) -> None:
    """Generate tagged sentences from an HMM."""
    name = options.chosen_model(model_name)
    model = file.load(name)
    if not isinstance(model, Hmm):
        raise Error(f"{name}: a {model.type} model gives no P(words), so it cannot generate any")
    if output_format == "entities" and not model.about.scheme:
        raise Error(f"{name}: its tags mark no entities")
    if length and model.has_end:
        warn(name, "--length is ignored, since this model ends its own sentences")
    writing, first = Writing(model.tags, output_format, model.conllu_column, model.about.scheme), 1
    with open_output("-") as stream:
        for batch, tags in sample(model, name, n, length or 20, seed):
            stream.write(write(batch, Tagging(tags, np.ones(len(tags))), writing, first).data)
            first += batch.n_sentences
