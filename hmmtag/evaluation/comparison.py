"""Gold and predicted tags, side by side, for each column of a pipeline."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Array, Flags, Floats, Ids, first_true, ids, joined_bounds
from hmmtag.core.batch import Batch
from hmmtag.core.columns import LEMMA, PREDICTED, TAG, Prediction, TagSet, column_rank
from hmmtag.core.errors import Error, plural, quote, warn
from hmmtag.core.layout import Layout
from hmmtag.core.schemes import OUTSIDE_TAGS, SpanTags, warn_of_stray_tag
from hmmtag.core.strings.characters import intern
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.pipeline.tagger import SequenceTagger

NO_WORD = "(no word)"  # predicted for a gold word that the system tokenized otherwise


class Comparison(NamedTuple):
    """The gold and predicted tags of one column. A word whose gold tag is -1 is not scored."""

    name: str
    tags: list[str]
    words: Vocabulary
    bounds: Ids
    word: Ids
    line: Array
    gold: Ids
    predicted: Ids  # (systems, words)
    known: Flags | None = None  # to the first system
    confidence: Floats | None = None  # of the first system
    source: str = TAG  # the column of the batch that holds the gold tags
    are_lemmas: bool = False  # which mark no entities, however they are spelt

    @staticmethod
    def of(
        batch: Batch,
        systems: Sequence[Prediction] = (),
        source: str = TAG,
        known: Flags | None = None,
    ) -> Comparison:
        """Take the predictions of these systems, or else those in the batch's own column."""
        words, tags = Vocabulary(), Vocabulary()
        gold = batch.tag_ids(tags, column=source)
        predicted = [tags.add(Spans.of(each.tag_set.names))[each.tags] for each in systems]
        if PREDICTED in batch.columns:
            predicted = [intern(batch.columns[PREDICTED].mapped(lambda tag: tag or "_"), tags)]
        word = intern(batch.words, words)
        return Comparison(
            name=batch.block.name,
            tags=tags.tolist(),
            words=words,
            bounds=batch.bounds,
            word=word,
            line=batch.block.line + batch.lines(np.arange(len(batch))),
            gold=gold,
            predicted=ids(predicted or [gold]),
            known=known,
            confidence=systems[0].confidence if systems else None,
            source=source,
            are_lemmas=source == LEMMA,
        )

    @staticmethod
    def joined(parts: Sequence[Comparison]) -> Comparison:
        """Put parts end to end. The tags come out sorted."""
        words, tags = Vocabulary(), sorted({tag for part in parts for tag in part.tags})
        number = {tag: k for k, tag in enumerate(tags)}
        word, gold, predicted = [], [], []
        for part in parts:
            renumbered = ids([*(number[tag] for tag in part.tags), NO_TAG])
            word.append(words.add(part.words.spans)[part.word])
            gold.append(renumbered[part.gold])
            predicted.append(renumbered[part.predicted])
        known = [part.known for part in parts if part.known is not None]
        confidences = [part.confidence for part in parts if part.confidence is not None]
        return Comparison(
            name=parts[0].name,
            tags=tags,
            words=words,
            bounds=joined_bounds(part.bounds for part in parts),
            word=np.concatenate(word),
            line=np.concatenate([part.line for part in parts]),
            gold=np.concatenate(gold),
            predicted=ids(np.hstack(predicted)),
            known=np.concatenate(known) if known else None,
            confidence=np.concatenate(confidences) if len(confidences) == len(parts) else None,
            source=parts[0].source,
            are_lemmas=parts[0].are_lemmas,
        )

    def matched(self, given: Comparison, partner: Ids) -> Comparison:
        """Take the tags of another file for the predictions, from each word's partner or -1."""
        tags = Vocabulary(Spans.of(self.tags))
        # The last two serve a word with no partner, and one with no tag.
        renumbered = tags.add(Spans.of([*given.tags, "_" if self.scheme() else NO_WORD, "_"]))
        predicted = renumbered[np.where(partner < 0, -2, given.gold[partner])]
        return Comparison.joined([self._replace(tags=tags.tolist(), predicted=predicted[None])])

    @property
    def is_blank(self) -> bool:
        return {self.tags[k] for k in np.unique(self.gold[self.gold != NO_TAG])} <= {"_"}

    def gold_values(self) -> Spans:
        return Spans.of([*self.tags, "_"])[self.gold]

    def scheme(self, system: int = 0) -> str | None:
        """Detect the entity scheme from the gold tags, or else from the predicted ones."""
        if self.are_lemmas:
            return None
        is_scored = self.gold != NO_TAG
        for tags in self.gold, self.predicted[system]:
            used = np.unique(tags[is_scored])
            names = [self.tags[k] for k in used]
            if set(names) <= {*OUTSIDE_TAGS, "0"}:
                continue
            tag = np.where(is_scored, np.searchsorted(used, tags), NO_TAG)
            with_ends = np.insert(tag, self.bounds, NO_TAG)
            return SpanTags(names).scheme(with_ends[:-1], with_ends[1:])
        return None

    def place(self, word: int | np.integer) -> str:
        return f"{self.name}:{self.line[word]}"


def check_gold(comparison: Comparison, model_tags: list[str] | None, unnamed: bool = False) -> None:
    """Refuse an empty tag column, and warn of one that does not fit the tags of a model."""
    gold, tags = comparison.gold, comparison.tags
    is_missing = gold == NO_TAG
    if comparison.is_blank:
        raise Error.at(comparison.name, "the tag column is empty; see --column")
    if is_missing.any():
        problem = f"no tag on {is_missing.sum():,} of {plural(len(gold), 'word')}, first here"
        warn(comparison.place(is_missing.argmax()), f"{problem}; only the others are scored")
    if (scored := gold[~is_missing]).min() == scored.max() and len(scored) > 1:
        problem = f"every gold tag is {quote(tags[scored[0]])}"
        warn(comparison.name, f"{problem}; is --column the right one?")
    if scheme := comparison.scheme():
        _check_stray_tags(comparison, scheme)

    if unnamed:
        return
    tolerated, flag = 0.05, "--column"
    if model_tags is None:  # only its output shows the tagger's tags, and rare ones may not come up
        model_tags = [tags[k] for k in np.unique(comparison.predicted[0])]
        tolerated, flag = 0.9, "--predicted-column"
    is_unknown = ~is_missing & ~np.isin(tags, model_tags)[gold]
    if is_unknown.mean() > tolerated:
        first = is_unknown.argmax()
        which = f"{is_unknown.mean():.0%} of the gold tags, such as {quote(tags[gold[first]])},"
        warn(comparison.place(first), f"{which} are none of the tagger's; is {flag} the right one?")


def _check_stray_tags(comparison: Comparison, scheme: str) -> None:
    strays = SpanTags(comparison.tags, scheme).strays
    for whose, tags in ("gold", comparison.gold), ("predicted", comparison.predicted[0]):
        if (word := first_true(np.isin(tags, strays))) is not None:
            warn_of_stray_tag(comparison.place(word), comparison.tags[tags[word]], f"{whose} tag")


# All columns


Comparisons = dict[str, Comparison]  # by the name of the column


def compare_batch(pipeline: Pipeline, baseline: Pipeline | None, batch: Batch) -> Comparisons:
    """Tag a batch, and compare each predicted column with the input's own, if that has it.

    A baseline is the second system of the columns that it has too.
    """
    predictions = pipeline.apply(batch, confidence_of=pipeline.columns).predictions
    of_baseline = baseline.apply(batch).predictions if baseline else {}
    if baseline and not pipeline.uses_column_names:
        name = pipeline.columns[0]
        of_baseline = {name: of_baseline.get(name) or of_baseline[baseline.columns[0]]}
    return compare_predictions(pipeline, batch, predictions, of_baseline)


def compare_predictions(
    pipeline: Pipeline,
    batch: Batch,
    predictions: Mapping[str, Prediction],
    of_baseline: Mapping[str, Prediction],
) -> Comparisons:
    """Compare the columns that a pipeline has already predicted with those of the input."""
    known: dict[str, Flags] = {}
    for component in pipeline.components:
        if isinstance(component, SequenceTagger):
            known[component.provides[0]] = component.model.knows(batch.words)
        elif sources := [known[name] for name in component.requires if name in known]:
            known = dict.fromkeys(component.provides, sources[0]) | known

    comparisons = {}
    for name, prediction in predictions.items():
        if gold := _gold_column(batch.block.layout, prediction.tag_set):
            systems = [prediction, of_baseline[name]] if name in of_baseline else [prediction]
            comparison = Comparison.of(batch, systems, gold, known.get(name))
            comparisons[name] = comparison._replace(are_lemmas=name == LEMMA)
    return comparisons


def _gold_column(layout: Layout, tag_set: TagSet) -> str | None:
    """If the input names no column of tags, its tags may be those of any column."""
    if tag_set.column in layout.by_name:
        return tag_set.column
    return TAG if layout.has_unnamed_tags else None


def filled_comparisons(comparisons: Comparisons) -> Comparisons:
    """Keep the columns that a file fills. Its unnamed tags go to the column that they fit best."""
    kept = {name: each for name, each in comparisons.items() if not each.is_blank}
    unnamed = [name for name, each in kept.items() if each.source == TAG]
    best = max(unnamed, key=lambda name: _agreement(kept[name]), default=None)
    return {name: each for name, each in kept.items() if name not in unnamed or name == best}


def _agreement(comparison: Comparison) -> int:
    return int((comparison.gold == comparison.predicted[0]).sum())


def joined_comparisons(parts: Iterable[Comparisons]) -> Comparisons:
    """Put each column's parts end to end."""
    by_name: dict[str, list[Comparison]] = {}
    for part in parts:
        for name, comparison in part.items():
            by_name.setdefault(name, []).append(comparison)
    return {name: Comparison.joined(by_name[name]) for name in sorted(by_name, key=column_rank)}
