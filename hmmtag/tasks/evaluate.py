"""Score a pipeline against gold files."""

from collections.abc import Iterable, Sequence
from functools import partial

from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, UsageError, listed
from hmmtag.core.layout import Reading
from hmmtag.core.strings.spans import concatenated
from hmmtag.decoding import DecodeOptions
from hmmtag.evaluation.aligned import aligned_scores
from hmmtag.evaluation.alignment import Cut, align, check_same_text
from hmmtag.evaluation.columns import Comparisons, compare_batch, filled, joined
from hmmtag.evaluation.comparison import check_gold
from hmmtag.evaluation.report import Evaluated, Scoring, System, scored
from hmmtag.formats.cells import tag_names
from hmmtag.formats.reader import Input, inputs_of, read_blocks
from hmmtag.formats.running_text import running_text
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Pipeline, Runner
from hmmtag.tasks.chosen_columns import choose_columns


def evaluate(
    pipeline: Pipeline,
    golds: Sequence[Input],
    reading: Reading,
    decoding: DecodeOptions,
    scoring: Scoring,
    workers: Workers,
    against: Pipeline | None = None,
) -> Evaluated:
    """Score a pipeline, and compare it with another on the same resamples."""
    pipeline, reading = choose_columns(pipeline, reading)
    if scoring.from_text and pipeline.feature_columns:
        raise UsageError("--from-text: the model needs feature columns, which raw text lacks")
    if against:
        _check_rival(pipeline, against)
        features = reading.feature_columns or against.feature_columns
        reading = reading._replace(feature_columns=features)
    reading = pipeline.reading(reading._replace(tagged=True, spacing=scoring.from_text))
    if reading.column:  # the user has said where the gold tags are
        reading = reading._replace(by_name=())

    runner = Runner(pipeline, decoding)
    rival = Runner(against, decoding) if against else None
    if any(each.needs_whole_documents for each in filter(None, [runner, rival])):
        reading = reading._replace(whole_documents=True)
    files: list[Iterable[Block]] = [read_blocks([gold], reading) for gold in inputs_of(golds)]
    if scoring.from_text:  # which reads them again
        files = [list(blocks) for blocks in files]
    by_file = [_compare_file(runner, rival, blocks, workers) for blocks in files]
    found = scored(by_file, scoring, System.of(pipeline), System.of(against) if against else None)
    if not scoring.from_text:
        return found
    batches = [list(map(runner.read, blocks)) for blocks in files]
    return found.with_aligned(_from_text(runner, batches, found))


def _check_rival(pipeline: Pipeline, against: Pipeline) -> None:
    if len({pipeline.feature_columns, against.feature_columns} - {()}) > 1:
        raise Error("--against: the two models take different feature columns; score each alone")
    if pipeline.has_several and set(pipeline.columns).isdisjoint(against.columns):
        raise UsageError(f"--against: {against.name} has no {listed(pipeline.columns, 'or')}")


def _compare_file(
    runner: Runner, rival: Runner | None, blocks: Iterable[Block], workers: Workers
) -> Comparisons:
    pipeline = runner.pipeline
    names, sizes, parts = zip(*workers.map(partial(_compare, runner, rival), blocks), strict=True)
    if not any(sizes):
        raise Error(f"{names[0]}: no sentences")
    comparisons = filled(joined(parts)) if pipeline.has_several else joined(parts)
    if not comparisons:
        raise Error(f"{names[0]}: it has no {listed(pipeline.columns, 'or')}; see --column")
    for stage in pipeline.stages:
        if comparison := comparisons.get(stage.columns[0]):
            check_gold(comparison, stage.model.tags, stage.model.metadata.unnamed)
    return comparisons


def _compare(runner: Runner, rival: Runner | None, block: Block) -> tuple[str, int, Comparisons]:
    batch = runner.read(block)
    return block.name, len(batch), compare_batch(runner, rival, batch) if len(batch) else {}


def _from_text(runner: Runner, files: list[list[Batch]], found: Evaluated) -> dict[str, float]:
    """Cut and tag the text of the gold files, as `tag --paragraphs` would."""
    raw = [runner.read.cut(running_text(batches)) for batches in files]
    gold, system = Cut.of([batch for batches in files for batch in batches]), Cut.of(raw)
    check_same_text(gold, system, "the `# text` lines are not the words")
    ours, taggings = found.gold_values(len(gold.tokens)), [runner.tag(batch) for batch in raw]
    by_file = [{each.name: tag_names(each) for each in tagging.columns} for tagging in taggings]
    theirs = {name: concatenated([own[name] for own in by_file]) for name in ours}
    return aligned_scores(gold, system, align(gold, system), ours, theirs, found.entity_column)
