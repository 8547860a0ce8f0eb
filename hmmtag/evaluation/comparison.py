"""Gold and predicted tags, side by side."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Array, Flags, Ids, bounds_of, ids
from hmmtag.core.batch import Batch, Block
from hmmtag.core.characters import intern
from hmmtag.core.errors import Error, plural, quote, warn
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.decoding import Runner
from hmmtag.formats.reader import parse
from hmmtag.models.base import Model
from hmmtag.parallel.threads import Workers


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
    def of(batch: Batch, runners: Sequence[Runner] = ()) -> Comparison:
        """Take the predictions from these models, or else from the batch's own column."""
        words, tags = Vocabulary(), Vocabulary()
        gold = batch.tag_ids(tags) if len(batch) else ids([])
        predicted = [tags.add(runner.tags.spans)[runner.tag(batch).tags] for runner in runners]
        if batch.predicted is not None:
            predicted = [intern(batch.predicted.mapped(lambda tag: tag or "_"), tags)]
        word, line = (
            intern(batch.words, words),
            batch.block.line + batch.lines(np.arange(len(batch))),
        )
        known = runners[0].model.knows(batch.words) if runners else None
        systems = ids(predicted or [gold])
        return Comparison(
            batch.block.name, tags.tolist(), words, batch.bounds, word, line, gold, systems, known
        )

    @staticmethod
    def joined(parts: Sequence[Comparison]) -> Comparison:
        tags, words = (
            Vocabulary(Spans.of(sorted({t for part in parts for t in part.tags}))),
            Vocabulary(),
        )
        numbers = [np.append(tags.find(Spans.of(part.tags)), NO_TAG) for part in parts]
        known = [part.known for part in parts if part.known is not None]
        return Comparison(
            parts[0].name,
            tags.tolist(),
            words,
            bounds_of(np.concatenate([np.diff(part.bounds) for part in parts])),
            np.concatenate([words.add(part.words.spans)[part.word] for part in parts]),
            np.concatenate([part.line for part in parts]),
            ids(np.concatenate([new[part.gold] for new, part in zip(numbers, parts, strict=True)])),
            ids(np.hstack([new[part.predicted] for new, part in zip(numbers, parts, strict=True)])),
            np.concatenate(known) if known else None,
        )

    def place(self, word: int | np.integer) -> str:
        return f"{self.name}:{self.line[word]}"


def _compare_block(runners: Sequence[Runner], block: Block) -> Comparison:
    return Comparison.of(parse(block), runners)


def compare(blocks: Iterable[Block], runners: Sequence[Runner], workers: Workers) -> Comparison:
    """Compare one file."""
    comparison = Comparison.joined(list(workers.map(partial(_compare_block, runners), blocks)))
    if not len(comparison.gold):
        raise Error(f"{comparison.name}: no sentences")
    return comparison


def check_gold(comparison: Comparison, model: Model | None) -> None:
    """Refuse an empty tag column, and warn of one that does not fit the predictions."""
    gold, missing = comparison.gold, comparison.gold == NO_TAG
    if missing.all() or {comparison.tags[k] for k in np.unique(gold[~missing])} == {"_"}:
        raise Error(f"{comparison.name}: the tag column is empty; see --column")
    if missing.any():
        problem = f"no tag on {missing.sum():,} of {plural(len(gold), 'word')}, first here"
        warn(comparison.place(missing.argmax()), f"{problem}; only the others are scored")
    # Without a model, only its output shows the tagger's tags, and rare ones may not come up.
    offered = (
        model.tags if model else [comparison.tags[k] for k in np.unique(comparison.predicted[0])]
    )
    strange = ~missing & ~np.isin(comparison.tags, offered)[gold]
    if strange.mean() > (0.05 if model else 0.9) and not (model and model.about.unnamed):
        first, flag = strange.argmax(), "--column" if model else "--predicted-column"
        problem = (
            f"{strange.mean():.0%} of the gold tags, such as {quote(comparison.tags[gold[first]])}"
        )
        warn(
            comparison.place(first),
            f"{problem}, are none of the tagger's; is {flag} the right one?",
        )


def with_predictions(golds: list[Comparison], given: Comparison) -> list[Comparison]:
    """Take the tags of `given` as the predictions for these files, if it has the same words."""
    at, matched = 0, []
    opens = np.zeros(len(given.word) + 1, bool)
    opens[given.bounds] = True
    for gold in golds:
        n = min(len(gold.word), len(given.word) - at)
        differs = gold.words.find(given.words.spans)[given.word[at : at + n]] != gold.word[:n]
        breaks = opens[at : at + n] != np.isin(np.arange(n), gold.bounds)
        if (differs | breaks).any():
            k = (differs | breaks).argmax()
            ours, theirs = (
                quote(given.words.spans.at(given.word[at + k])),
                quote(gold.words.spans.at(gold.word[k])),
            )
            problem = (
                f"{ours} stands where {gold.place(k)} has {theirs}"
                if differs[k]
                else f"the sentence breaks differ from those at {gold.place(k)}"
            )
            raise _misaligned(given, at + k, problem)
        if n < len(gold.word):
            raise _misaligned(given, -1, f"they end before {gold.place(n)}")
        tags = Vocabulary(Spans.of(gold.tags))
        predicted = tags.add(Spans.of([*given.tags, "_"]))[given.gold[at : at + n]]
        matched.append(
            Comparison.joined([gold._replace(tags=tags.tolist(), predicted=predicted[None])])
        )
        at += n
    if at < len(given.word):
        raise _misaligned(given, at, "they go on after the gold words end")
    return matched


def _misaligned(given: Comparison, word: int | np.integer, problem: str) -> Error:
    return Error(f"{given.place(word)}: the predictions do not line up: {problem}")
