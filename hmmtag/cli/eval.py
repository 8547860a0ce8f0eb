"""hmmtag eval"""

import json

import click

from hmmtag.cli import options
from hmmtag.cli.eval_report import HEADLINES, report
from hmmtag.core.errors import Error
from hmmtag.core.layout import Reading
from hmmtag.decoding import Decoding, Runner
from hmmtag.evaluation.comparison import Comparison, check_gold, compare, with_predictions
from hmmtag.evaluation.scores import Evaluation
from hmmtag.formats.reader import read_blocks
from hmmtag.parallel.threads import Workers
from hmmtag.storage import files as file


@click.command(
    epilog=options.examples(
        "hmmtag eval test.conllu -m pos.npz --fail-under 0.94",
        "hmmtag eval test.conll -m crf.npz --against hmm.npz --errors",
    )
)
@click.argument("files", nargs=-1, type=options.FILE, metavar="GOLD...")
@options.model
@click.option(
    "--predicted",
    type=options.FILE,
    metavar="FILE",
    help="Score the tags in this file, and no model.",
)
@click.option(
    "--predicted-column",
    "other_column",
    type=options.column_name,
    metavar="C",
    help="Score this column, of GOLD or of --predicted.",
)
@click.option(
    "--against",
    type=options.FILE,
    metavar="MODEL",
    help="Compare with this model, on the same resamples.",
)
@options.decoder
@options.exact
@click.option(
    "--strict", is_flag=True, help="Count only entities that are well formed in their scheme."
)
@click.option("--errors", is_flag=True, help="List the mistakes in context.")
@options.as_json
@click.option(
    "--fail-under",
    type=click.FloatRange(0, 1),
    metavar="X",
    help="Exit with 1 if the headline score is below X, from 0 to 1.",
)
@options.plot("the confusions")
@options.seed
@options.feature_columns
@options.jobs
@options.reading_options
def command(
    files: tuple[str, ...],
    model_name: str | None,
    predicted: str | None,
    other_column: str | None,
    against: str | None,
    decoder: str,
    exact: bool,
    strict: bool,
    errors: bool,
    as_json: bool,
    fail_under: float | None,
    plot: str | None,
    seed: int,
    jobs: int,
    reading: Reading,
) -> None:
    """Score a model, or existing predictions, against gold tags."""
    names = [options.chosen_model(model_name), *filter(None, [against])]
    if predicted or other_column:
        if model_name or against:
            raise click.UsageError("score either models or predictions")
        names = []
    runners = [Runner(file.load(name), Decoding(decoder, exact)) for name in names]
    comparisons = _compare(
        files or ("-",),
        reading._replace(tagged=True),
        runners,
        predicted,
        other_column,
        Workers(jobs),
    )
    unnamed = [runner.model.about.unnamed for runner in runners] or [False]
    each = [Evaluation(comparison, 0, unnamed[0], strict) for comparison in comparisons]
    whole = (
        each[0]
        if len(each) == 1
        else Evaluation(Comparison.joined(comparisons), 0, unnamed[0], strict)
    )
    scores = whole.scores(seed)
    if len(each) > 1:
        scores["files"] = {part.comparison.name: part.scores(seed) for part in each}
    if against:
        scores["against"] = {"model": against} | whole.against(
            Evaluation(whole.comparison, 1, unnamed[1], strict), seed
        )
    if errors:
        scores["errors"] = [error for part in each for error in part.errors()]
    options.print_lines([json.dumps(scores, ensure_ascii=False)] if as_json else report(scores))
    if plot:
        from hmmtag.cli.plots import draw_confusions

        draw_confusions(whole.confusions(), plot)
    if fail_under is not None and not whole.score() >= fail_under:  # nothing reaches NaN
        place = ", ".join(comparison.name for comparison in comparisons)
        found = f"{HEADLINES[whole.headline]} {whole.score():.6g}"
        raise Error(f"{place}: {found} is below --fail-under {fail_under:g}")


def _compare(
    files: tuple[str, ...],
    reading: Reading,
    runners: list[Runner],
    predicted: str | None,
    column: str | None,
    workers: Workers,
) -> list[Comparison]:
    models = sorted((runner.model for runner in runners), key=lambda m: not m.feature_columns)
    if len({model.feature_columns for model in models} - {()}) > 1:
        raise Error("--against: the two models take different feature columns; score each alone")
    if models:
        reading = models[0].reading(reading)
    own = reading._replace(predicted_column=None if predicted else column)
    comparisons = [compare(read_blocks([path], own), runners, workers) for path in files]
    if predicted:
        named = reading.column if reading.column and not reading.column.isdigit() else "upos"
        other = Reading(
            None,
            column,
            reading.word_column,
            reading.encoding,
            tagged=True,
            conllu_column=named,
            last_column=True,
        )
        comparisons = with_predictions(
            comparisons, compare(read_blocks([predicted], other), [], workers)
        )
    for comparison in comparisons:
        check_gold(comparison, runners[0].model if runners else None)
    return comparisons
