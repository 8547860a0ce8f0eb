"""A labelled corpus as feature ids, for the learner."""

import numpy as np

from hmmtag.core.arrays import NO_TAG, Ids, bounds_of, ids, numbered, row_of, shifted
from hmmtag.core.batch import Batch
from hmmtag.core.characters import intern
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.linear.adagrad import number_features
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.loglinear import features
from hmmtag.models.loglinear.features import ATTRIBUTES, EDGE_WORD, OFFSETS, Resources, Template

FOLDS = 10


class Examples:
    """found    (words, templates) feature ids or -1: first those of `names`, then of `tuples`
    tuples   (4, conjunctions) a template, and ids of `values`
    """

    def __init__(
        self,
        batches: list[Batch],
        bounds: Ids,
        tags: list[str],
        tag: Ids,
        resources: Resources,
        templates: list[Template],
    ) -> None:
        self.bounds, self.resources = bounds, resources
        self.names, self.values, words = Vocabulary(), Vocabulary(), Vocabulary()
        word = np.concatenate([intern(batch.words, words) for batch in batches])
        known, known_word = numbered(word[tag != NO_TAG])
        labelled = ids(known_word), tag[tag != NO_TAG]
        self.lexicon = Lexicon.of(Vocabulary(words.spans[known]), tags, *labelled, None)

        columns, attributes = self._of_types(words, word, tags, tag)
        given = [features.token_attributes(batch, resources) for batch in batches]
        for name in given[0]:
            attributes[name] = np.concatenate([self.values.add(each[name]) for each in given])
        self.tuples = np.zeros((4, 0), np.int32)
        for k, parts in enumerate(features.conjunctions(attributes, bounds, templates)):
            columns.append(self._conjoin(k, parts, 1 if features.is_given(templates[k]) else 2))
        self.found = np.column_stack(columns)

    @property
    def n_features(self) -> int:
        return len(self.names) + len(self.tuples[0])

    def _of_types(
        self, words: Vocabulary, word: Ids, tags: list[str], tag: Ids
    ) -> tuple[list[Ids], dict[str, Ids]]:
        """Return each word's features from each offset, and its attributes.

        Each tenth of the corpus is described by the lexicon of the other nine. Otherwise the
        model would never meet an unknown word, or a known one with a new tag.
        """
        fold = row_of(self.bounds).astype(np.int64) * FOLDS // (len(self.bounds) - 1)
        tagged = tag != NO_TAG
        keys = word[tagged].astype(np.int64) * len(tags) + tag[tagged]
        pairs, pair = numbered(keys)
        rows, by_offset, attributes, n_rows = np.zeros(len(word), np.int32), [], [], 0
        for k in np.unique(fold):
            elsewhere = np.bincount(pair[fold[tagged] != k], minlength=len(pairs))
            seen = np.flatnonzero(elsewhere)
            lexicon = Lexicon.of(words, tags, *np.divmod(pairs[seen], len(tags)), elsewhere[seen])
            types, inverse = numbered(word[fold == k])
            rows[fold == k] = n_rows + inverse
            n_rows += len(types) + 1
            described = words.spans[types] + Spans.of([EDGE_WORD])
            named, own = features.type_features(lexicon, self.resources, described)
            by_offset.append([number_features(each, self.names) for each in named])
            attributes.append([self.values.add(own[name]) for name in ATTRIBUTES])
        columns = [
            ids(np.hstack(parts).T).take(shifted(rows, self.bounds, offset, n_rows - 1), 0)
            for offset, parts in zip(OFFSETS, zip(*by_offset, strict=True), strict=True)
        ]
        return columns, dict(zip(ATTRIBUTES, np.hstack(attributes)[:, rows], strict=True))

    def _conjoin(self, template: int, parts: list[Ids], least: int) -> Ids:
        """Number the conjunctions that occur `least` times or more. Return each word's."""
        key = Vocabulary().add(features.conjunction_keys(template, parts))
        is_kept = np.bincount(key) >= least
        example = np.zeros(len(is_kept), np.int32)
        example[key] = np.arange(len(key))
        kept = np.zeros((4, is_kept.sum()), np.int32)
        kept[0], kept[1 : 1 + len(parts)] = template, [part[example[is_kept]] for part in parts]
        numbers = np.where(is_kept, self.n_features + bounds_of(is_kept)[:-1], -1)
        self.tuples = np.hstack([self.tuples, kept])
        return ids(numbers).take(key)
