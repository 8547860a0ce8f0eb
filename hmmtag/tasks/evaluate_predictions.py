"""Score predictions that were made elsewhere against gold files."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from hmmtag.core.arrays import Ids, ids
from hmmtag.core.batch import Batch
from hmmtag.core.columns import (
    ALL,
    CONLLU_ENTITY,
    ENTITY,
    TAG,
    TREEBANK_COLUMNS,
    UPOS,
    is_column_list,
    select_columns,
)
from hmmtag.core.errors import Error, UsageError
from hmmtag.core.options import ReadOptions, ReadRequest
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import concatenated
from hmmtag.evaluation.alignment import Tokenization, align, aligned_scores, check_same_text
from hmmtag.evaluation.comparison import Comparison, Comparisons, check_gold
from hmmtag.evaluation.report import EvaluationReport, ScoreOptions, score_comparisons
from hmmtag.formats.reader import Input, inputs_of, read_blocks
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.reader import BatchReader

CONLLU_COLUMNS = {**{name: name for name in TREEBANK_COLUMNS}, ENTITY: CONLLU_ENTITY}


def evaluate_column(
    column: str,
    paths: Sequence[str],
    read_options: ReadOptions,
    score_options: ScoreOptions,
    workers: Workers,
) -> EvaluationReport:
    """Score one column of the gold files against another."""
    request, by_file = ReadRequest(read_options, tagged=True, predicted_column=column), []
    for path in inputs_of(paths):
        batches = _read(path, request, workers)
        comparison = Comparison.joined([Comparison.of(batch) for batch in batches])
        _check_words(comparison)
        check_gold(comparison, None)
        by_file.append({TAG: comparison})
    return score_comparisons(by_file, score_options)


def evaluate_file(
    predicted: str,
    column: str | None,
    paths: Sequence[str],
    read_options: ReadOptions,
    score_options: ScoreOptions,
    workers: Workers,
) -> EvaluationReport:
    """Score another file of the same text: one `column`, or all that both files name and fill."""
    names = _columns_to_score(read_options.column, column)
    conllu_columns = tuple(CONLLU_COLUMNS.get(name, name) for name in names)
    request = ReadRequest(read_options, tagged=True, spacing=True, by_name=conllu_columns)
    if len(names) > 1:
        request = request._replace(ignores_column=True, default_column=conllu_columns[0])
    if column or (request.column and not request.named_column):  # the user has said where
        request = request._replace(by_name=())
    files = [list(_read(path, request, workers)) for path in inputs_of(paths)]
    given = list(_read(predicted, _request_for_predictions(request, column), workers))
    named = given[-1].block.layout.by_name
    golds = [_columns_of(batches, names, named) for batches in files]
    system = _columns_of(given, names, named)
    if any(each[names[0]].scheme() for each in golds):  # so that is their name
        golds, system = list(map(_as_entities, golds)), _as_entities(system)
    gold_side, system_side, partner = _aligned([batch for each in files for batch in each], given)

    by_file, at = [], 0
    for gold in golds:
        first = next(iter(gold))
        n_words = len(gold[first].word)
        own = partner[at : at + n_words]
        at += n_words
        shared = {name: gold[name].matched(system[name], own) for name in gold if name in system}
        check_gold(shared[first], None)
        by_file.append(shared)
    report = score_comparisons(by_file, score_options)
    gold_values = report.gold_values(len(partner))
    values = {name: system[name].gold_values() for name in gold_values}
    aligned = aligned_scores(gold_side, system_side, partner, gold_values, values, report.schemes)
    return report.with_aligned(aligned, is_headline=aligned["words"] < 1)


def _read(path: Input, request: ReadRequest, workers: Workers) -> Iterator[Batch]:
    return workers.map(BatchReader(), read_blocks([path], request))


def _columns_to_score(column: str | None, predicted_column: str | None) -> Sequence[str]:
    """Return their names. Tags that have no name count as upos."""
    if predicted_column and is_column_list(column):
        raise UsageError("--predicted-column scores one column, so --column must name one")
    if predicted_column or (column and not is_column_list(column)):
        return [UPOS if not column or column.isdigit() else column]
    return select_columns(column or ALL, CONLLU_COLUMNS, "--column: CoNLL-U")


def _request_for_predictions(gold: ReadRequest, column: str | None) -> ReadRequest:
    """The predictions may have another format than the gold files, and their tags come last."""
    options = ReadOptions(
        column=column,
        word_column=gold.options.word_column,
        encoding=gold.options.encoding,
        on_error=gold.options.on_error,
        separator=gold.options.separator,
        text_field=gold.options.text_field,
        tag_names=gold.options.tag_names,
        offset_unit=gold.options.offset_unit,
    )
    return gold._replace(
        options=options,
        ignores_column=False,
        default_column=gold.named_column or gold.default_column,
        holds_predictions=True,
    )


def _columns_of(
    batches: list[Batch], names: Sequence[str], predicted: Collection[str]
) -> Comparisons:
    """Return the columns that both a file and the predictions name. Its tags serve as the first."""
    found: Comparisons = {}
    named = batches[-1].block.layout.by_name
    for name in names:
        column = CONLLU_COLUMNS.get(name, name)
        source = column if column in named and column in predicted else TAG
        if source != TAG or not found:
            own = Comparison.joined([Comparison.of(batch, source=source) for batch in batches])
            _check_words(own)
            if not found or not own.is_blank:
                found[name] = own
    return found


def _as_entities(comparisons: Comparisons) -> Comparisons:
    return {ENTITY: next(iter(comparisons.values()))}


def _check_words(comparison: Comparison) -> None:
    if not len(comparison.word):
        raise Error.at(comparison.name, "no sentences")


def _aligned(gold: list[Batch], given: list[Batch]) -> tuple[Tokenization, Tokenization, Ids]:
    """Return the tokenizations of both sides, and the partner of each gold word."""
    ours, theirs = (to_nfc(concatenated([b.words for b in side])) for side in (gold, given))
    has_same_words = ours.text() == theirs.text()
    if has_same_words:  # though only one side may record its multiword tokens
        gold, given = _without_tokens(gold), _without_tokens(given)
    gold_side, system_side = Tokenization.of(gold), Tokenization.of(given)
    check_same_text(gold_side, system_side, "the predictions do not line up")
    partner = ids(np.arange(len(ours))) if has_same_words else align(gold_side, system_side)
    return gold_side, system_side, partner


def _without_tokens(batches: list[Batch]) -> list[Batch]:
    return [batch.replace(spacing=None) for batch in batches]
