"""Score a pipeline against gold files."""

from collections.abc import Iterable, Sequence
from functools import partial

from hmmtag.core.batch import Batch, Block
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error, UsageError, listed
from hmmtag.core.options import ReadOptions
from hmmtag.core.strings.spans import concatenated
from hmmtag.evaluation.alignment import Tokenization, align, aligned_scores, check_same_text
from hmmtag.evaluation.comparison import (
    Comparisons,
    check_gold,
    compare_batch,
    filled_comparisons,
    joined_comparisons,
)
from hmmtag.evaluation.report import EvaluationReport, ScoreOptions, score_comparisons
from hmmtag.formats.reader import Input, inputs_of, read_blocks
from hmmtag.formats.text.prose import running_text
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.component import DecodeOptions
from hmmtag.pipeline.pipeline import Pipeline


def evaluate(
    pipeline: Pipeline,
    golds: Sequence[Input],
    read_options: ReadOptions,
    decode_options: DecodeOptions,
    score_options: ScoreOptions,
    workers: Workers,
    baseline: Pipeline | None = None,
    dictionary: Dictionary | None = None,
) -> EvaluationReport:
    """Score a pipeline, and compare it with any baseline on the same resamples."""
    pipeline = pipeline.select(read_options.column).configured(decode_options, dictionary)
    if score_options.from_text and pipeline.feature_columns:
        raise UsageError.at("--from-text", "the model needs feature columns, which raw text lacks")
    request = pipeline.read_request(read_options)._replace(
        ignores_column=pipeline.selects_by(read_options.column),
        tagged=True,
        spacing=score_options.from_text,
    )
    if request.column:  # the user has said where the gold tags are
        request = request._replace(by_name=())
    if baseline:
        _check_baseline(pipeline, baseline)
        baseline = baseline.configured(decode_options, dictionary)
        its_request = baseline.read_request(read_options)
        request = request._replace(
            model_features=request.model_features or its_request.model_features,
            whole_documents=request.whole_documents or its_request.whole_documents,
        )

    files: list[Iterable[Block]] = [read_blocks([gold], request) for gold in inputs_of(golds)]
    if score_options.from_text:  # which reads them again
        files = [list(blocks) for blocks in files]
    by_file = [_compare_file(pipeline, baseline, blocks, workers) for blocks in files]
    report = score_comparisons(by_file, score_options, pipeline, baseline)
    if not score_options.from_text:
        return report
    batches = [list(map(pipeline.reader, blocks)) for blocks in files]
    return report.with_aligned(_scores_from_text(pipeline, batches, report))


def _check_baseline(pipeline: Pipeline, baseline: Pipeline) -> None:
    if len({pipeline.feature_columns, baseline.feature_columns} - {()}) > 1:
        problem = "the two models take different feature columns; score each alone"
        raise Error.at("--against", problem)
    if pipeline.uses_column_names and set(pipeline.columns).isdisjoint(baseline.columns):
        raise UsageError.at("--against", f"{baseline.name} has no {listed(pipeline.columns, 'or')}")


def _compare_file(
    pipeline: Pipeline, baseline: Pipeline | None, blocks: Iterable[Block], workers: Workers
) -> Comparisons:
    compare = partial(_compare_block, pipeline, baseline)
    names, sizes, parts = zip(*workers.map(compare, blocks), strict=True)
    if not any(sizes):
        raise Error.at(names[0], "no sentences")
    comparisons = joined_comparisons(parts)
    if pipeline.uses_column_names:
        comparisons = filled_comparisons(comparisons)
    if not comparisons:
        raise Error.at(names[0], f"it has no {listed(pipeline.columns, 'or')}; see --column")
    for tagger in pipeline.taggers:
        if comparison := comparisons.get(tagger.provides[0]):
            check_gold(comparison, tagger.tags, tagger.model.metadata.unnamed)
    return comparisons


def _compare_block(
    pipeline: Pipeline, baseline: Pipeline | None, block: Block
) -> tuple[str, int, Comparisons]:
    batch = pipeline.reader(block)
    return block.name, len(batch), compare_batch(pipeline, baseline, batch) if len(batch) else {}


def _scores_from_text(
    pipeline: Pipeline, files: list[list[Batch]], report: EvaluationReport
) -> dict[str, float]:
    """Tokenize and tag the text of the gold files, as `tag --paragraphs` would."""
    tokenized = [pipeline.reader.tokenize(running_text(batches)) for batches in files]
    gold = Tokenization.of([batch for batches in files for batch in batches])
    system = Tokenization.of(tokenized)
    check_same_text(gold, system, "the `# text` lines are not the words")
    tagged = [pipeline.apply(batch) for batch in tokenized]
    gold_values = report.gold_values(len(gold.tokens))
    values = {name: concatenated([batch.values(name) for batch in tagged]) for name in gold_values}
    partner = align(gold, system)
    return aligned_scores(gold, system, partner, gold_values, values, report.schemes)
