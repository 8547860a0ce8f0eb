"""The command `hmmtag eval`: score a model or existing predictions against gold tags."""

import json

import click

from hmmtag.cli import options
from hmmtag.cli.eval_report import HEADLINES, report
from hmmtag.core.errors import Error
from hmmtag.core.options import ReadOptions
from hmmtag.evaluation.report import EvaluationReport, ScoreOptions
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.component import DecodeOptions
from hmmtag.storage.files import load
from hmmtag.tasks.evaluate import evaluate
from hmmtag.tasks.evaluate_predictions import evaluate_column, evaluate_file


@click.command(
    epilog=options.examples(
        "hmmtag eval test.conllu -m pos.npz --fail-under 0.94",
        "hmmtag eval test.conllu -m all.npz --from-text",
        "hmmtag eval test.conll -m crf.npz --against hmm.npz --errors",
    )
)
@click.argument("files", nargs=-1, type=options.FILE, metavar="GOLD...")
@options.model
@options.file("--predicted", help="Score the tags in this file, and no model.")
@click.option(
    "--predicted-column",
    type=options.column_name,
    metavar="C",
    help="Score this column, of GOLD or of --predicted.",
)
@options.file("--against", metavar="MODEL", help="Compare with this model, on the same resamples.")
@click.option(
    "--from-text",
    is_flag=True,
    help="Also tokenize and tag the `# text` lines, and score the result.",
)
@options.decoder
@options.exact
@options.repeated_names
@click.option(
    "--strict", is_flag=True, help="Count only entities that are well formed in their scheme."
)
@click.option("--errors", is_flag=True, help="List the errors in context.")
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
@options.paragraphs
@options.jobs
@options.read_options
def command(
    files: tuple[str, ...],
    model_name: str | None,
    predicted: str | None,
    predicted_column: str | None,
    against: str | None,
    from_text: bool,
    decoder: str,
    exact: bool,
    repeated_names: bool | None,
    strict: bool,
    errors: bool,
    as_json: bool,
    fail_under: float | None,
    plot: str | None,
    seed: int,
    jobs: int,
    read_options: ReadOptions,
) -> None:
    """Score a model, or existing predictions, against gold tags."""
    files, workers = files or ("-",), Workers(jobs)
    scoring = ScoreOptions(strict, errors, seed, from_text)
    options.check_outputs(plot, options.chosen_model(model_name), against, predicted, *files)
    if (predicted or predicted_column) and (model_name or against or from_text):
        raise click.UsageError("score either models or predictions")
    if predicted:
        result = evaluate_file(predicted, predicted_column, files, read_options, scoring, workers)
    elif predicted_column:
        result = evaluate_column(predicted_column, files, read_options, scoring, workers)
    else:
        pipeline = load(options.chosen_model(model_name))
        baseline = load(against) if against else None
        decoding = DecodeOptions(decoder, exact, repeated_names=repeated_names)
        result = evaluate(pipeline, files, read_options, decoding, scoring, workers, baseline)
    if as_json:
        options.print_lines([json.dumps(result.scores, ensure_ascii=False)])
    else:
        options.print_lines(report(result.scores, from_text))
    if plot:
        from hmmtag.cli.plots import draw_confusions

        draw_confusions(result.first_column.confusions(), plot)
    if fail_under is not None:
        _require(result, fail_under)


def _require(result: EvaluationReport, minimum: float) -> None:
    name, score = HEADLINES[result.first_column.headline], result.first_column.score()
    if result.aligned_score is not None:
        name, score = "aligned F1", result.aligned_score
    if not score >= minimum:  # nothing reaches NaN
        problem = f"{name} {score:.6g} is below --fail-under {minimum:g}"
        raise Error.at(", ".join(result.files), problem)
