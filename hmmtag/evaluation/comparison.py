"""Gold and predicted tags, side by side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Array, Flags, Floats, Ids, first_set, ids, joined_bounds
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error, plural, quote, warn
from hmmtag.core.layout import LEMMA, PREDICTED, TAG
from hmmtag.core.schemes import SpanTags, check_stray_tags
from hmmtag.core.spellings import OUTSIDE_TAGS
from hmmtag.core.strings.characters import intern
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.core.tagging import Tagging

NO_WORD = "(no word)"  # predicted for a gold word that the system cut otherwise


class Comparison(NamedTuple):
    """One gold file or more. A gold tag of -1 is missing, and its word is not scored."""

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
        batch: Batch, systems: Sequence[Tagging] = (), source: str = TAG, known: Flags | None = None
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
        sure = [part.confidence for part in parts if part.confidence is not None]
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
            confidence=np.concatenate(sure) if len(sure) == len(parts) else None,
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
        """Go by the gold tags, or if they hold no entity by the predicted ones."""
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


def check_gold(comparison: Comparison, offered: list[str] | None, unnamed: bool = False) -> None:
    """Refuse an empty tag column, and warn of one that does not fit the tags of a model."""
    gold, tags = comparison.gold, comparison.tags
    is_missing = gold == NO_TAG
    if comparison.is_blank:
        raise Error(f"{comparison.name}: the tag column is empty; see --column")
    if is_missing.any():
        problem = f"no tag on {is_missing.sum():,} of {plural(len(gold), 'word')}, first here"
        warn(comparison.place(is_missing.argmax()), f"{problem}; only the others are scored")
    if (scored := gold[~is_missing]).min() == scored.max() and len(scored) > 1:
        problem = f"every gold tag is {quote(tags[scored[0]])}"
        warn(comparison.name, f"{problem}; is --column the right one?")
    if comparison.scheme():
        _doubt_strays(comparison)

    if unnamed:
        return
    tolerated, flag = 0.05, "--column"
    if offered is None:  # only its output shows the tagger's tags, and rare ones may not come up
        offered = [tags[k] for k in np.unique(comparison.predicted[0])]
        tolerated, flag = 0.9, "--predicted-column"
    is_strange = ~is_missing & ~np.isin(tags, offered)[gold]
    if is_strange.mean() > tolerated:
        first = is_strange.argmax()
        which = f"{is_strange.mean():.0%} of the gold tags, such as {quote(tags[gold[first]])},"
        warn(comparison.place(first), f"{which} are none of the tagger's; is {flag} the right one?")


def _doubt_strays(comparison: Comparison) -> None:
    strays = SpanTags(comparison.tags).strays
    for whose, tags in ("gold", comparison.gold), ("predicted", comparison.predicted[0]):
        if (word := first_set(np.isin(tags, strays))) is not None:
            check_stray_tags(comparison.place(word), comparison.tags[tags[word]], f"{whose} tag")
