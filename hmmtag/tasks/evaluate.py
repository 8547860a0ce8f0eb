"""Score models, or predictions that were made elsewhere, against gold files."""

from collections.abc import Sequence
from typing import NamedTuple

from hmmtag.core.errors import Error
from hmmtag.core.layout import Reading
from hmmtag.decoding import Decoding, ModelRunner
from hmmtag.evaluation.comparison import Comparison, check_gold, compare, with_predictions
from hmmtag.evaluation.scores import Evaluation, Scores
from hmmtag.formats.reader import Input, inputs_of, read_blocks
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Pipeline, Reader


class Scoring(NamedTuple):
    """Options for scoring."""

    strict: bool = False
    errors: bool = False  # list them
    seed: int = 0


class Evaluated(NamedTuple):
    scores: Scores  # the object of `eval --json`
    whole: Evaluation  # of all the files together
    files: list[str]


def evaluate(
    pipeline: Pipeline,
    golds: Sequence[Input],
    reading: Reading,
    decoding: Decoding,
    scoring: Scoring,
    workers: Workers,
    against: Pipeline | None = None,
) -> Evaluated:
    """Score a model, and compare it with another on the same resamples."""
    pipelines = [pipeline, against] if against else [pipeline]
    with_columns = [each for each in pipelines if each.model.feature_columns]
    if len({each.model.feature_columns for each in with_columns}) > 1:
        raise Error("--against: the two models take different feature columns; score each alone")
    reading = (with_columns or pipelines)[0].reading(reading._replace(tagged=True))
    runners = [ModelRunner(each.model, decoding) for each in pipelines]
    comparisons = _compare_each(golds, reading, Reader(pipeline.tokenizer), runners, workers)
    for comparison in comparisons:
        check_gold(comparison, pipeline.model)
    return _scored(comparisons, scoring, pipeline.model.about.unnamed, against)


def evaluate_predictions(
    predicted: str | None,
    column: str | None,
    paths: Sequence[str],
    reading: Reading,
    scoring: Scoring,
    workers: Workers,
) -> Evaluated:
    """Score the tags of the file `predicted`, or without one a `column` of the gold files."""
    own = reading._replace(tagged=True, predicted_column=None if predicted else column)
    comparisons = _compare_each(paths, own, Reader(), [], workers)
    if predicted:
        other = Reading(
            column=column,
            word_column=reading.word_column,
            encoding=reading.encoding,
            on_error=reading.on_error,
            separator=reading.separator,
            text_field=reading.text_field,
            tag_names=reading.tag_names,
            tagged=True,
            conllu_column=reading.named_column or "upos",
            last_column=True,
        )
        given = compare(read_blocks([predicted], other), Reader(), [], workers)
        comparisons = with_predictions(comparisons, given)
    for comparison in comparisons:
        check_gold(comparison, None)
    return _scored(comparisons, scoring, unnamed=False)


def _compare_each(
    golds: Sequence[Input],
    reading: Reading,
    read: Reader,
    runners: Sequence[ModelRunner],
    workers: Workers,
) -> list[Comparison]:
    files = (read_blocks([gold], reading) for gold in inputs_of(golds))
    return [compare(blocks, read, runners, workers) for blocks in files]


def _scored(
    comparisons: list[Comparison], scoring: Scoring, unnamed: bool, against: Pipeline | None = None
) -> Evaluated:
    strict, seed = scoring.strict, scoring.seed
    by_file = [Evaluation(comparison, 0, unnamed, strict) for comparison in comparisons]
    if len(by_file) == 1:
        whole = by_file[0]
        scores = whole.scores(seed)
    else:
        whole = Evaluation(Comparison.joined(comparisons), 0, unnamed, strict)
        scores = whole.scores(seed)
        scores["files"] = {part.comparison.name: part.scores(seed) for part in by_file}
    if against:
        other = Evaluation(whole.comparison, 1, against.model.about.unnamed, strict)
        scores["against"] = {"model": against.name} | whole.against(other, seed)
    if scoring.errors:
        scores["errors"] = [error for part in by_file for error in part.errors()]
    return Evaluated(scores, whole, [comparison.name for comparison in comparisons])
