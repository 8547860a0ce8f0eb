"""hmmtag eval"""

import json
from collections.abc import Iterator

import click

from hmmtag.cli import options
from hmmtag.cli.messages import printable
from hmmtag.cli.tables import percent, table
from hmmtag.corpus.layout import Reading
from hmmtag.corpus.reader import read_blocks
from hmmtag.errors import Error
from hmmtag.evaluation.comparison import Comparison, check_gold, compare, with_predictions
from hmmtag.evaluation.scores import Evaluation, Scores
from hmmtag.models import file
from hmmtag.parallel.threads import Workers
from hmmtag.tagging import Decoding, Runner

HEADLINES = {"accuracy": "accuracy", "f1": "entity F1", "many_to_one": "many-to-one"}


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
    options.print_lines([json.dumps(scores, ensure_ascii=False)] if as_json else _report(scores))
    if plot:
        from hmmtag.cli.plots import draw_confusions

        draw_confusions(whole.confusions(), plot)
    if fail_under is not None and whole.score() < fail_under:
        raise Error(
            f"{whole.comparison.name}: {HEADLINES[whole.headline]} {whole.score():.6g} is below --fail-under {fail_under:g}"
        )


def _compare(
    files: tuple[str, ...],
    reading: Reading,
    runners: list[Runner],
    predicted: str | None,
    column: str | None,
    workers: Workers,
) -> list[Comparison]:
    if runners:
        reading = max(
            (runner.model for runner in runners), key=lambda m: len(m.feature_columns)
        ).reading(reading)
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


def _report(scores: Scores) -> Iterator[str]:
    interval, entities = scores["interval"], scores.get("entities")
    rows = [("sentences", f"{scores['sentences']:,}", ""), ("words", f"{scores['tokens']:,}", "")]
    if "v_measure" in scores:
        rows += [
            ("many-to-one", percent(scores["many_to_one"]), ""),
            ("one-to-one", percent(scores["one_to_one"]), ""),
        ]
        rows += [
            (
                "V-measure",
                percent(scores["v_measure"]),
                "below, each state stands for its commonest tag",
            )
        ]
    rows += [("accuracy", percent(scores["accuracy"]), "")]
    if "known_accuracy" in scores:
        rows += [("  known words", percent(scores["known_accuracy"]), "")]
        rows += [
            (
                "  unknown words",
                percent(scores["unknown_accuracy"]),
                f"of {scores['unknown_tokens']:,}",
            )
        ]
    rows += [("  whole sentences", percent(scores["sentence_accuracy"]), "")]
    if entities:
        rule = "the strict rule" if entities["rule"] == "strict" else "the CoNLL rule"
        rows += [("entity F1", percent(entities["f1"]), "")]
        rows += [
            ("  precision", percent(entities["precision"]), f"{entities['scheme']}, by {rule}")
        ]
        rows += [("  recall", percent(entities["recall"]), "")]
    spread = f"95% interval {percent(interval['low'])} to {percent(interval['high'])}"
    yield from table(
        [(a, b, spread if a == HEADLINES[interval["of"]] else c) for a, b, c in rows], "<><"
    )
    if other := scores.get("against"):
        yield ""
        yield printable(f"{other['model']} scores {percent(other['score'])}") + (
            f": a difference of {100 * other['difference']:+.2f} "
            f"(95% interval {100 * other['low']:+.2f} to {100 * other['high']:+.2f}, p = {other['p_value']:.3f})"
        )
    if "files" in scores:
        yield ""
        yield from table(
            [("file", "words", "accuracy", "entity F1" if entities else "")]
            + [
                (
                    name,
                    f"{part['tokens']:,}",
                    percent(part["accuracy"]),
                    percent(part.get("entities", {}).get("f1")) if entities else "",
                )
                for name, part in scores["files"].items()
            ],
            "<>>>",
        )
    for heading, classes in ("type", entities and entities["types"]), ("tag", scores["tags"]):
        if classes:
            yield ""
            yield from table(
                [(heading, "precision", "recall", "F1", "support")]
                + [
                    (
                        name,
                        *map(percent, (c["precision"], c["recall"], c["f1"])),
                        f"{c['support']:,}",
                    )
                    for name, c in classes.items()
                ],
                "<>>>>",
            )
    if scores["confusions"]:
        yield ""
        yield from table(
            [("gold", "predicted", "count"), *(tuple(c.values()) for c in scores["confusions"])],
            "<<>",
        )
    if scores.get("errors"):
        yield ""
    for error in scores.get("errors", ()):
        context = " ".join([*error["before"], f"[{error['word']}]", *error["after"]])
        yield printable(
            f"{error['file']}:{error['line']}: {error['predicted']} for {error['gold']}: {context}"
        )
