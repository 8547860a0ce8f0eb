"""Gold and predicted tags, side by side."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Array, Flags, Ids, bounds_of, first_set, flags_at, ids
from hmmtag.core.batch import Batch, Block
from hmmtag.core.characters import intern
from hmmtag.core.errors import Error, plural, quote, warn
from hmmtag.core.layout import PREDICTED
from hmmtag.core.schemes import SpanTags, doubt_stray
from hmmtag.core.spellings import OUTSIDE_TAGS
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.decoding import ModelRunner
from hmmtag.models.base import Model
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Reader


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

    @staticmethod
    def of(batch: Batch, runners: Sequence[ModelRunner] = ()) -> Comparison:
        """Take the predictions from these models, or else from the batch's own column."""
        words, tags = Vocabulary(), Vocabulary()
        gold = batch.tag_ids(tags)
        predicted = [tags.add(runner.tags.spans)[runner.tag(batch).tags] for runner in runners]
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
            known=runners[0].model.knows(batch.words) if runners else None,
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
        return Comparison(
            name=parts[0].name,
            tags=tags,
            words=words,
            bounds=bounds_of(np.concatenate([np.diff(part.bounds) for part in parts])),
            word=np.concatenate(word),
            line=np.concatenate([part.line for part in parts]),
            gold=np.concatenate(gold),
            predicted=ids(np.hstack(predicted)),
            known=np.concatenate(known) if known else None,
        )

    def scheme(self, system: int = 0) -> str | None:
        """Go by the gold tags, or if they hold no entity by the predicted ones."""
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

    def quoted(self, word: int) -> str:
        return quote(self.words.spans.at(self.word[word]))


def compare(
    blocks: Iterable[Block], read: Reader, runners: Sequence[ModelRunner], workers: Workers
) -> Comparison:
    """Compare one file."""
    parts = workers.map(partial(_compare_block, read, runners), blocks)
    comparison = Comparison.joined(list(parts))
    if not len(comparison.gold):
        raise Error(f"{comparison.name}: no sentences")
    return comparison


def _compare_block(read: Reader, runners: Sequence[ModelRunner], block: Block) -> Comparison:
    return Comparison.of(read(block), runners)


def check_gold(comparison: Comparison, model: Model | None) -> None:
    """Refuse an empty tag column, and warn of one that does not fit the predictions."""
    gold, tags = comparison.gold, comparison.tags
    is_missing = gold == NO_TAG
    if {tags[k] for k in np.unique(gold[~is_missing])} <= {"_"}:
        raise Error(f"{comparison.name}: the tag column is empty; see --column")
    if is_missing.any():
        problem = f"no tag on {is_missing.sum():,} of {plural(len(gold), 'word')}, first here"
        warn(comparison.place(is_missing.argmax()), f"{problem}; only the others are scored")
    if (scored := gold[~is_missing]).min() == scored.max() and len(scored) > 1:
        problem = f"every gold tag is {quote(tags[scored[0]])}"
        warn(comparison.name, f"{problem}; is --column the right one?")
    if comparison.scheme():
        _doubt_strays(comparison)

    if model is None:  # only its output shows the tagger's tags, and rare ones may not come up
        offered = [tags[k] for k in np.unique(comparison.predicted[0])]
        tolerated, flag = 0.9, "--predicted-column"
    elif model.about.unnamed:
        return
    else:
        offered, tolerated, flag = model.tags, 0.05, "--column"
    is_strange = ~is_missing & ~np.isin(tags, offered)[gold]
    if is_strange.mean() > tolerated:
        first = is_strange.argmax()
        which = f"{is_strange.mean():.0%} of the gold tags, such as {quote(tags[gold[first]])},"
        warn(comparison.place(first), f"{which} are none of the tagger's; is {flag} the right one?")


def _doubt_strays(comparison: Comparison) -> None:
    strays = SpanTags(comparison.tags).strays
    for whose, tags in ("gold", comparison.gold), ("predicted", comparison.predicted[0]):
        if (word := first_set(np.isin(tags, strays))) is not None:
            doubt_stray(comparison.place(word), comparison.tags[tags[word]], f"{whose} tag")


def with_predictions(golds: list[Comparison], given: Comparison) -> list[Comparison]:
    """Take the tags of `given` as the predictions for these files, if it has the same words."""
    at, matched = 0, []
    for gold in golds:
        _check_alignment(gold, given, at)
        tags = Vocabulary(Spans.of(gold.tags))
        renumbered = tags.add(Spans.of([*given.tags, "_"]))  # the last serves a missing tag
        predicted = renumbered[given.gold[at : at + len(gold.word)]]
        both = gold._replace(tags=tags.tolist(), predicted=predicted[None])
        matched.append(Comparison.joined([both]))
        at += len(gold.word)
    if at < len(given.word):
        raise _misaligned(given, at, "they go on after the gold words end")
    return matched


def _check_alignment(gold: Comparison, given: Comparison, at: int) -> None:
    """Require that `given`, from its word `at` on, has the words and the breaks of `gold`."""
    n = min(len(gold.word), len(given.word) - at)
    words_differ = gold.words.find(given.words.spans)[given.word[at : at + n]] != gold.word[:n]
    given_opens = flags_at(given.bounds, len(given.word) + 1)[at : at + n]
    gold_opens = flags_at(gold.bounds, len(gold.word) + 1)[:n]
    k = first_set(words_differ | (given_opens != gold_opens))
    if k is not None and words_differ[k]:
        problem = f"{given.quoted(at + k)} stands where {gold.place(k)} has {gold.quoted(k)}"
        raise _misaligned(given, at + k, problem)
    if k is not None:
        problem = f"the sentence breaks differ from those at {gold.place(k)}"
        raise _misaligned(given, at + k, problem)
    if n < len(gold.word):
        raise _misaligned(given, -1, f"they end before {gold.place(n)}")


def _misaligned(given: Comparison, word: int, problem: str) -> Error:
    return Error(f"{given.place(word)}: the predictions do not line up: {problem}")
