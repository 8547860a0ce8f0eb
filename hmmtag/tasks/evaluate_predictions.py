"""Score predictions that were made elsewhere against gold files."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from hmmtag.core.arrays import Ids, ids
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error, UsageError, listed, quote
from hmmtag.core.layout import ALL, ENTITY, TAG, TREEBANK_COLUMNS, UPOS, Reading, column_rank
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import concatenated
from hmmtag.evaluation.aligned import aligned_scores
from hmmtag.evaluation.alignment import Cut, align, check_same_text
from hmmtag.evaluation.columns import Comparisons
from hmmtag.evaluation.comparison import Comparison, check_gold
from hmmtag.evaluation.report import Evaluated, Scoring, System, scored
from hmmtag.formats.reader import inputs_of, read_blocks
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Reader

HOMES = {**{name: name for name in TREEBANK_COLUMNS}, ENTITY: "misc:NER"}  # in CoNLL-U


def evaluate_column(
    column: str, paths: Sequence[str], reading: Reading, scoring: Scoring, workers: Workers
) -> Evaluated:
    """Score one column of the gold files against another."""
    reading, by_file = reading._replace(tagged=True, predicted_column=column), []
    for path in inputs_of(paths):
        batches = workers.map(Reader(), read_blocks([path], reading))
        comparison = Comparison.joined([Comparison.of(batch) for batch in batches])
        _check_words(comparison)
        check_gold(comparison, None)
        by_file.append({TAG: comparison})
    return scored(by_file, scoring, System())


def evaluate_file(
    predicted: str,
    column: str | None,
    paths: Sequence[str],
    reading: Reading,
    scoring: Scoring,
    workers: Workers,
) -> Evaluated:
    """Score another file of the same text: one `column`, or all that both files name and fill."""
    names = _asked(reading.column, column)
    homes = tuple(HOMES.get(name, name) for name in names)
    if len(names) > 1:
        reading = reading._replace(column=None, conllu_column=homes[0])
    if column or (reading.column and not reading.named_column):  # the user has said where
        homes = ()
    reading = reading._replace(tagged=True, spacing=True, by_name=homes)
    files = [list(workers.map(Reader(), read_blocks([path], reading))) for path in inputs_of(paths)]
    given = list(workers.map(Reader(), read_blocks([predicted], _of_predictions(reading, column))))
    named = given[-1].block.layout.by_name
    golds = [_columns_of(batches, names, named) for batches in files]
    system = _columns_of(given, names, named)
    if any(each[names[0]].scheme() for each in golds):  # so that is their name
        golds, system = list(map(_as_entities, golds)), _as_entities(system)
    gold_cut, system_cut, partner = _aligned([batch for each in files for batch in each], given)

    by_file, at = [], 0
    for gold in golds:
        first = next(iter(gold))
        n_words = len(gold[first].word)
        own = partner[at : at + n_words]
        at += n_words
        shared = {name: gold[name].matched(system[name], own) for name in gold if name in system}
        check_gold(shared[first], None)
        by_file.append(shared)
    found = scored(by_file, scoring, System(has_several=any(len(each) > 1 for each in by_file)))
    ours = found.gold_values(len(partner))
    values = {name: system[name].gold_values() for name in ours}
    aligned = aligned_scores(gold_cut, system_cut, partner, ours, values, found.entity_column)
    return found.with_aligned(aligned, is_headline=aligned["words"] < 1)


def _asked(column: str | None, predicted_column: str | None) -> list[str]:
    """Name the columns to score. Tags that have no name count as upos."""
    is_list = column == ALL or "," in (column or "")
    if predicted_column and is_list:
        raise UsageError("--predicted-column scores one column, so --column must name one")
    if predicted_column or (column and not is_list):
        return [UPOS if not column or column.isdigit() else column]
    names = column.split(",") if column and column != ALL else list(HOMES)
    if strange := set(names) - set(HOMES):
        problem = f"a list names some of {listed(list(HOMES))}, and not {quote(min(strange))}"
        raise UsageError(f"--column: {problem}")
    return sorted(set(names), key=column_rank)


def _of_predictions(reading: Reading, column: str | None) -> Reading:
    """They may have another format, and their tags come last."""
    return Reading(
        column=column,
        word_column=reading.word_column,
        encoding=reading.encoding,
        on_error=reading.on_error,
        separator=reading.separator,
        text_field=reading.text_field,
        tag_names=reading.tag_names,
        tagged=True,
        spacing=True,
        by_name=reading.by_name,
        conllu_column=reading.named_column or reading.conllu_column,
        last_column=True,
    )


def _columns_of(batches: list[Batch], names: list[str], predicted: Collection[str]) -> Comparisons:
    """Return the columns that both a file and the predictions name. Its tags serve as the first."""
    found: Comparisons = {}
    named = batches[-1].block.layout.by_name
    for name in names:
        home = HOMES.get(name, name)
        source = home if home in named and home in predicted else TAG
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
        raise Error(f"{comparison.name}: no sentences")


def _aligned(gold: list[Batch], given: list[Batch]) -> tuple[Cut, Cut, Ids]:
    """Return how the two sides cut the text, and the partner of each gold word."""
    ours, theirs = (to_nfc(concatenated([b.words for b in side])) for side in (gold, given))
    has_same_words = ours.text() == theirs.text()
    if has_same_words:  # though only one side may record its multiword tokens
        gold, given = _without_tokens(gold), _without_tokens(given)
    gold_cut, system_cut = Cut.of(gold), Cut.of(given)
    check_same_text(gold_cut, system_cut, "the predictions do not line up")
    partner = ids(np.arange(len(ours))) if has_same_words else align(gold_cut, system_cut)
    return gold_cut, system_cut, partner


def _without_tokens(batches: list[Batch]) -> list[Batch]:
    return [replace(batch, spacing=None) for batch in batches]
