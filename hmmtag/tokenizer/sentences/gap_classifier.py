"""The classifier of sentence boundaries that no terminator marks, by the words around each gap.

It runs last, on words, and only adds boundaries. A corpus without punctuation needs it at every
gap. In any other corpus it finds the ends of headings, so it looks only before a capital.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import (
    Array,
    Flags,
    Floats,
    Ids,
    filled,
    id_range,
    ids,
    is_any,
    nonzero,
    row_of,
    sizes_of,
    take,
)
from hmmtag.core.batch import Batch
from hmmtag.core.cache import Memoized, ThreadCache
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.keys import tuple_keys
from hmmtag.core.strings.spans import Spans, Vocabulary, join, numerals
from hmmtag.linear.classifier import Classifier, safe_exp
from hmmtag.tokenizer.normalization import normal_form
from hmmtag.tokenizer.sentences.gap_features import (
    ATTRIBUTES,
    MAX_POSITION,
    OFFSETS,
    TEMPLATES,
    GapContexts,
    WordEdges,
    word_attributes,
)

LINE_THRESHOLD = 0.9  # in a line that is short enough to be one sentence
MAX_GAPS = 1 << 15  # whose features are extracted at once


class _NumberedFeatures:
    """A classifier's features as tuples of ids, so that no string is made for each gap."""

    def __init__(self, classifier: Classifier, templates: tuple[str, ...]) -> None:
        self.values, self._keys = Vocabulary(), KeyTable()
        self.positions = self.values.add(numerals(id_range(0, MAX_POSITION + 1)))
        self._numbers = {name: k for k, name in enumerate(TEMPLATES)}
        key_ids, features = [], []
        for name in templates:
            strings, feature = classifier.features_of_template(name)
            parts = [strings]
            if len(TEMPLATES[name].offsets) == 2:
                pair, first, second = _halves(strings, TEMPLATES[name].separator)
                parts, feature = [first, second], feature[pair]
            keys = tuple_keys(self._numbers[name], list(map(self.values.add, parts)))
            key_ids.append(self._keys.add(keys))
            features.append(feature)
        no, yes = ids(classifier.weights[np.concatenate(features)].T)
        self._weights = filled(len(self._keys) + 1, 0)  # index -1 serves an unknown feature
        self._weights[np.concatenate(key_ids)] = yes - no

    def log_odds(self, values: dict[str, list[Ids]], n: int) -> Ids:
        """Sum the weights of n examples, given the ids of their values for some templates."""
        tuples = ((self._numbers[name], parts) for name, parts in values.items())
        found = self._keys.find_tuples(tuples, n)
        weights = take(self._weights, found.ravel()).reshape(found.shape)
        return ids(weights.sum(axis=0, dtype=np.int32))


def _halves(pairs: Spans, separator: bytes) -> tuple[Array, Spans, Spans]:
    """Return each way to read these strings as two values, since a word may hold a space too."""
    pairs = join(pairs)
    after = nonzero(pairs.data == ord(" ")) + 1
    pair = pairs.end.searchsorted(after)
    first = Spans(pairs.data, pairs.start[pair], after - len(separator))
    return pair, first, Spans(pairs.data, after, pairs.end[pair])


@dataclass(frozen=True, eq=False, repr=False)
class GapClassifier:
    """A binary classifier of the gaps between words."""

    templates: tuple[str, ...]
    classifier: Classifier  # its classes are no boundary, and a boundary
    lower_case: Vocabulary  # the words that the corpus has in lower case
    only_before_capitals: bool
    threshold: float  # the probability above which a gap is a boundary
    max_words: int  # of a line that may be one sentence
    _caches: ThreadCache = field(init=False, default_factory=ThreadCache)

    def split(self, batch: Batch, is_whole_line: Flags) -> Batch:
        """Add sentence boundaries to a batch of words. The flagged sentences each fill a line."""
        assert batch.spacing
        if self.only_before_capitals and not is_any(~is_whole_line):
            return batch
        is_gap = WordEdges(batch.types, batch.spacing.space_after).gaps(self.only_before_capitals)
        is_gap[batch.firsts] = False

        # A text may have a sentence on each line. Then each heading has a line of its own too.
        sizes = sizes_of(batch.bounds)
        is_short_line = is_whole_line & (sizes <= self.max_words)
        threshold = np.where(is_short_line, LINE_THRESHOLD, self.threshold)
        if self.only_before_capitals:
            is_gap &= ~is_whole_line.repeat(sizes)

        gaps, bounds = ids(nonzero(is_gap)), [batch.bounds]
        sentences = row_of(gaps.searchsorted(batch.bounds))
        for start in range(0, len(gaps), MAX_GAPS):
            at, sentence = gaps[start : start + MAX_GAPS], sentences[start : start + MAX_GAPS]
            contexts = GapContexts.of(batch.types, batch.bounds, at, sentence)
            bounds.append(at[self.probabilities(contexts) > take(threshold, sentence)])
        return batch.replace(bounds=np.sort(np.concatenate(bounds)))

    def probabilities(self, contexts: GapContexts) -> Floats:
        """P(boundary | context) = 1 / (1 + exp(-log odds))"""
        described = self._caches.get("types", partial(Memoized, self._describe))(contexts.types)
        columns = dict(zip((*OFFSETS, *ATTRIBUTES), described.T.copy(), strict=True))
        words = dict(zip(OFFSETS, contexts.words, strict=True))
        values = {"position": [take(self._features.positions, contexts.position)]}
        for name, (attribute, offsets) in TEMPLATES.items():
            if len(offsets) == 2:
                values[name] = [take(columns[attribute], words[offset]) for offset in offsets]
        log_odds = self._features.log_odds(values, len(contexts.position))
        for offset in OFFSETS:
            log_odds += take(columns[offset], words[offset])
        return 1 / (1 + safe_exp(-self.classifier.scale * log_odds))

    def _describe(self, words: Spans) -> Ids:
        """Return a row for each word: its own log odds at each offset, then its attributes' ids."""
        features, attributes = self._features, word_attributes(normal_form(words), self.lower_case)
        numbered = dict(zip(ATTRIBUTES, map(features.values.find, attributes), strict=True))

        def log_odds_at(offset: int) -> Ids:
            own = {name: each for name, each in TEMPLATES.items() if each.offsets == (offset,)}
            values = {name: [numbered[each.attribute]] for name, each in own.items()}
            return features.log_odds(values, len(words))

        return np.column_stack([*map(log_odds_at, OFFSETS), *numbered.values()])

    @cached_property
    def _features(self) -> _NumberedFeatures:
        return _NumberedFeatures(self.classifier, self.templates)

    def save(self) -> Contents:
        return {
            "tokenizer.gaps.templates": list(self.templates),
            "tokenizer.gaps.lower_case": self.lower_case.spans,
            "tokenizer.gaps.only_before_capitals": self.only_before_capitals,
            "tokenizer.gaps.threshold": self.threshold,
            "tokenizer.gaps.max_words": self.max_words,
            **self.classifier.save("tokenizer.gaps"),
        }

    @staticmethod
    def load(fields: Fields) -> GapClassifier | None:
        if "tokenizer.gaps.templates" not in fields:
            return None
        return GapClassifier(
            templates=fields.names("tokenizer.gaps.templates", TEMPLATES),
            classifier=Classifier.load(fields, "tokenizer.gaps", 2),
            lower_case=fields.vocabulary("tokenizer.gaps.lower_case"),
            only_before_capitals=fields.flag("tokenizer.gaps.only_before_capitals"),
            threshold=fields.number("tokenizer.gaps.threshold", 0, 1),
            max_words=fields.integer("tokenizer.gaps.max_words", 0, 1 << 30),
        )
