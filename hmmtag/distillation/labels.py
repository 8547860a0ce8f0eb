"""The teacher's labels. A label is a word's values in all of the columns that it predicts."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Flags, Floats, Ids, ids
from hmmtag.core.batch import Batch
from hmmtag.core.columns import CONLLU_ENTITY, UNIVERSAL_TAGS, UPOS, XPOS, Prediction, TagSet
from hmmtag.core.errors import UsageError, plural, quote, warn
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.inference.decoders import viterbi
from hmmtag.inference.lattice import Candidates, Chain, LabelSet, Lattice

MIN_LOG_PROBABILITY = -50.0  # so that every legal path has a weight above zero


def usual_column(tags: Sequence[str], scheme: str | None) -> str:
    """Return where CoNLL-U keeps tags that came from no column of its own."""
    if scheme:
        return CONLLU_ENTITY
    return UPOS if set(tags) <= {*UNIVERSAL_TAGS, "_"} else XPOS


class ClassifierLabels(NamedTuple):
    """The labels of a trained classifier, which has one output for each tag."""

    tags: list[str]

    @staticmethod
    def of(name: str, own: Mapping[int, str], given: Sequence[str]) -> ClassifierLabels:
        """Take the tags that the user has `given` for its outputs, or else its `own`."""
        if given and len(given) != len(own):
            problem = f"{name} has {plural(len(own), 'tag')}, and not {len(given):,}"
            raise UsageError.at("--tag-names", problem)
        tags = list(given) or [str(own[k]) for k in sorted(own)]
        if all(re.fullmatch(r"LABEL_\d+", tag) for tag in tags):
            warn(name, f"its tags, such as {quote(tags[0])}, have no names; see --tag-names")
        return ClassifierLabels(tags)

    @property
    def parts(self) -> Floats:
        return np.eye(len(self.tags))

    @property
    def tag_sets(self) -> list[TagSet]:
        spans, nothing = SpanTags(self.tags), ids([])
        if spans.scheme(nothing, nothing):  # by the letters of the tags alone
            names = [f"{letter}-{kind}" for kind in spans.types for letter in "BI"]
            return [TagSet(["O", *names], CONLLU_ENTITY, "IOB2")]
        return [TagSet(self.tags, usual_column(self.tags, scheme=None))]

    def decode(self, log_probabilities: Floats, bounds: Ids) -> list[Prediction]:
        """Choose each word's likeliest tag, and write any entities in IOB2.

        The tags do not tell the scheme: a model of IOB1 has B tags too. So no sequence is ruled
        out, and the entities are read by the CoNLL rule, which suits every scheme.
        """
        (tag_set,), best = self.tag_sets, ids(log_probabilities.argmax(axis=1))
        if not tag_set.scheme:
            return [Prediction(tag_set, best)]
        entities = SpanTags(self.tags).entities(best, bounds)
        words, entity = entities.words()
        tags = np.zeros_like(best)
        tags[words] = 1 + 2 * entities.type[entity] + (words != entities.start[entity])
        return [Prediction(tag_set, tags)]


class CorpusLabels(NamedTuple):
    """The combinations of values that the words of a corpus have, and the outputs that score them.

    A label's score is the sum of its parts' outputs. Labels share parts, so that `NOUN` with
    `Case=Dat|Number=Plur` can be learned from other nouns, other datives and other plurals.
    """

    tag_sets: list[TagSet]  # of each column
    values: Ids  # (labels, columns)
    parts: Floats  # (outputs, labels) 1 where the label has the part

    @staticmethod
    def of(
        batches: Sequence[Batch], first: TagSet, other_columns: Sequence[str]
    ) -> tuple[CorpusLabels, Ids]:
        """Return the labels, and that of each word of the corpus, or NO_TAG if it has no tag."""
        tag_sets, tags = [first], Vocabulary(Spans.of(first.names))
        by_column = [np.concatenate([batch.tag_ids(tags, NO_TAG) for batch in batches])]
        for column in other_columns:
            names = Vocabulary(Spans.of(["_"]))
            value = np.concatenate([batch.tag_ids(names, column=column) for batch in batches])
            by_column.append(np.maximum(value, 0))  # a missing value is `_`
            tag_sets.append(TagSet(names.tolist(), column))
        is_tagged = by_column[0] != NO_TAG
        rows = np.column_stack(by_column)[is_tagged]
        values, found = np.unique(rows, axis=0, return_inverse=True)
        label = np.full(len(is_tagged), NO_TAG, np.int32)
        label[is_tagged] = found.ravel()
        return CorpusLabels(tag_sets, ids(values), _parts(tag_sets, values)), label

    def decode(self, log_probabilities: Floats, bounds: Ids) -> list[Prediction]:
        """Choose each word's likeliest label, or for entities the likeliest legal sequence."""
        first = self.tag_sets[0]
        if first.scheme:
            spans = SpanTags([first.names[k] for k in self.values[:, 0]], first.scheme)
            label = _best_legal_path(log_probabilities, bounds, spans.legal(first.scheme))
        else:
            label = ids(log_probabilities.argmax(axis=1))
        by_column = zip(self.tag_sets, self.values[label].T, strict=True)
        return [Prediction(tag_set, ids(value)) for tag_set, value in by_column]


Labels = ClassifierLabels | CorpusLabels


def _parts(tag_sets: list[TagSet], values: Ids) -> Floats:
    """A label's parts are its values in each column, split at `|` as FEATS is."""
    numbers: dict[tuple[int, str], int] = {}
    pairs = []
    for label, row in enumerate(values):
        for column, value in enumerate(row):
            for part in tag_sets[column].names[value].split("|"):
                pairs.append((numbers.setdefault((column, part), len(numbers)), label))
    parts = np.zeros((len(numbers), len(values)))
    parts[tuple(np.transpose(pairs))] = 1
    return parts


def _best_legal_path(log_probabilities: Floats, bounds: Ids, legal: Flags) -> Ids:
    """Run Viterbi over a chain whose transitions weigh 1 if they are legal, and else 0."""
    n_words, n_labels = log_probabilities.shape
    label = ids(np.arange(n_labels))
    candidates = Candidates(
        bounds=ids(np.arange(n_words + 1) * n_labels),
        state=np.tile(label, n_words),
        weight=np.exp(np.maximum(log_probabilities, MIN_LOG_PROBABILITY), dtype=float).ravel(),
    )
    chain = Chain.first_order(legal.astype(float))
    lattice = Lattice(chain, candidates, ids(np.arange(n_words)), bounds)
    return viterbi(lattice, LabelSet(label)).tags
