"""hmmtag likelihood"""

import json
import math
from functools import partial
from itertools import pairwise

import click
import numpy as np

from hmmtag.cli import options
from hmmtag.core.arrays import bounds_of
from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error
from hmmtag.core.layout import Reading
from hmmtag.core.strings import join
from hmmtag.formats.reader import read_blocks
from hmmtag.models.hmm.base import Hmm
from hmmtag.parallel.threads import Workers
from hmmtag.storage import files as file
from hmmtag.tasks.likelihood import KINDS, Likelihood, Likelihoods


@click.command(
    epilog=options.examples(
        "hmmtag likelihood candidates.txt | sort -g -k2 | head",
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
@options.reading_options
def command(
    files: tuple[str, ...],
    model_name: str | None,
    of: str,
    as_json: bool,
    exact: bool,
    jobs: int,
    reading: Reading,
) -> None:
    """Print each sentence's log probability, its perplexity and its words."""
    name = options.chosen_model(model_name)
    model = file.load(name)
    if of != "conditional" and not isinstance(model, Hmm):
        raise Error(
            f"{name}: a {model.type} model gives no P(words) or P(tags); use --of conditional"
        )
    blocks = read_blocks(
        files or ("-",), model.reading(reading._replace(tagged=of != "words", streaming=True))
    )
    results = Workers(jobs).map(partial(_score, Likelihood(model, of, exact)), blocks)
    if not as_json:
        for result in results:
            options.print_lines(_lines(*result))
        return
    sums, total = np.zeros(4, np.int64), 0.0
    for batch, (logs, events, unknown) in results:
        sums += batch.n_sentences, len(batch), unknown.sum(), events.sum()
        total = np.append(total, logs).cumsum()[-1]  # strictly in order, whatever the batches
    figures = {
        "log_likelihood": total,
        "perplexity": _perplexity(total, sums[3]) if sums[3] else math.nan,
    }
    counts = dict(zip(("sentences", "tokens", "unknown_tokens"), sums.tolist(), strict=False))
    options.print_lines(
        [json.dumps(counts | {k: v if math.isfinite(v) else None for k, v in figures.items()})]
    )


def _score(likelihood: Likelihood, block: Block) -> tuple[Batch, Likelihoods]:
    batch = likelihood.parse(block)
    return batch, likelihood(batch)


def _perplexity(log: float, events: int) -> float:
    return math.exp(-log / events) if -log / events < 700 else math.inf


def _lines(batch: Batch, found: Likelihoods) -> list[str]:
    """Give a line to each sentence, or to each line of text, whose sentences' logs add up."""
    line, n_lines = np.arange(batch.n_sentences), batch.n_sentences
    if batch.block.layout.format in ("text", "tokens"):
        line, n_lines = batch.lines(batch.bounds[:-1]), batch.block.n_lines
    logs, events = (np.bincount(line, values, n_lines).tolist() for values in found[:2])
    text, words = (
        join(batch.words, b" "),
        batch.bounds[bounds_of(np.bincount(line, minlength=n_lines))],
    )
    edges, data = np.append(0, text.end)[words].tolist(), text.data.tobytes()
    return [
        f"{log!r}\t{_perplexity(log, n)!r}\t{data[start : end - 1].decode()}" if n else ""
        for log, n, (start, end) in zip(logs, events, pairwise(edges), strict=True)
    ]
