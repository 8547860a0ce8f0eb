"""Compare each column of a pipeline with the gold file's."""

from collections.abc import Iterable

from hmmtag.core.arrays import Flags
from hmmtag.core.batch import Batch
from hmmtag.core.layout import LEMMA, TAG, Layout, column_rank
from hmmtag.core.tagging import TagSet
from hmmtag.evaluation.comparison import Comparison
from hmmtag.pipeline import Runner

Comparisons = dict[str, Comparison]  # by the name of the column


def compare_batch(runner: Runner, rival: Runner | None, batch: Batch) -> Comparisons:
    """Leave out the columns that the input lacks. A rival is the second system of its columns."""
    pipeline, found = runner.pipeline, {}
    theirs = rival.tag(batch).columns if rival else ()
    known: dict[str, Flags] = {}
    for stage in pipeline.stages:
        known |= dict.fromkeys(stage.columns, stage.model.knows(batch.words))
    for tagging in runner.tag(batch, sure_of=pipeline.columns).columns:
        others = [each for each in theirs if each.name == tagging.name]
        gold = _gold_column(batch.block.layout, tagging.tag_set)
        if not pipeline.has_several:  # then names do not matter
            gold, others = TAG, others or list(theirs[:1])
        if gold:
            comparison = Comparison.of(batch, [tagging, *others], gold, known[tagging.name])
            found[tagging.name] = comparison._replace(are_lemmas=tagging.name == LEMMA)
    return found


def _gold_column(layout: Layout, tag_set: TagSet) -> str | None:
    """If the input names no column of tags, its tags may be those of any column."""
    if tag_set.column in layout.by_name:
        return tag_set.column
    return TAG if layout.has_unnamed_tags else None


def filled(comparisons: Comparisons) -> Comparisons:
    """Keep the columns that a file fills. Its unnamed tags go to the column that they fit best."""
    kept = {name: each for name, each in comparisons.items() if not each.is_blank}
    unnamed = [name for name, each in kept.items() if each.source == TAG]
    best = max(unnamed, key=lambda name: _agreement(kept[name]), default=None)
    return {name: each for name, each in kept.items() if name not in unnamed or name == best}


def _agreement(comparison: Comparison) -> int:
    return int((comparison.gold == comparison.predicted[0]).sum())


def joined(parts: Iterable[Comparisons]) -> Comparisons:
    """Put each column's parts end to end."""
    by_name: dict[str, list[Comparison]] = {}
    for part in parts:
        for name, comparison in part.items():
            by_name.setdefault(name, []).append(comparison)
    return {name: Comparison.joined(by_name[name]) for name in sorted(by_name, key=column_rank)}
