"""A labelled corpus as feature ids, for the learner."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Array, Ids, count_before, ids, numbered
from hmmtag.core.batch import Batch
from hmmtag.core.keys import distinct_tuples
from hmmtag.core.schemes import Entities
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear.regression import number_features
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.loglinear.features import BOUNDARY_WORD, FeatureSet
from hmmtag.models.loglinear.gazetteers import name_roles
from hmmtag.models.loglinear.templates import MAX_PARTS
from hmmtag.training.folds import word_folds

FOLDS = 10
MIN_COUNT = 2  # of a conjunction that is kept


class Words(NamedTuple):
    """The running text of a corpus."""

    vocabulary: Vocabulary
    tags: list[str]
    word: Ids
    tag: Ids  # that the lexicon counts, or -1
    bounds: Ids

    def lexicon(self) -> Lexicon:
        """Count the words that have tags."""
        is_tagged = self.tag != NO_TAG
        known, word = numbered(self.word[is_tagged])
        vocabulary = Vocabulary(self.vocabulary.spans[known])
        return Lexicon.of(vocabulary, self.tags, ids(word), self.tag[is_tagged], None)


@dataclass(frozen=True, eq=False, repr=False)
class Found:
    """Each word's features. Those of the window are kept once for each type, to save memory."""

    window: list[Ids]  # for each offset, (types, templates) ids or -1
    types: Ids  # (offsets, words) the type that stands there
    conjunctions: Ids  # (words, templates) ids or -1

    def __getitem__(self, words: Ids) -> Ids:
        around = self.types.take(words, 1)
        window = [table.take(at, 0) for table, at in zip(self.window, around, strict=True)]
        return np.hstack([*window, self.conjunctions.take(words, 0)])


class Numbered(NamedTuple):
    """The features. Those of `names` have the first ids, and those of `tuples` the rest."""

    names: Vocabulary  # of the window's features
    values: Vocabulary  # of attributes
    tuples: Ids  # of the conjunctions: a template, and ids of `values`

    @property
    def n_features(self) -> int:
        return len(self.names) + len(self.tuples[0])


class _Types(NamedTuple):
    """A row for each word type of each fold, and last the boundary's."""

    of_word: Ids
    window: list[Ids]  # for each offset, (rows, templates) feature ids
    attributes: dict[str, Ids]


def number_examples(
    features: FeatureSet, words: Words, batches: list[Batch]
) -> tuple[Numbered, Found]:
    names, values = Vocabulary(), Vocabulary()
    types = _describe_types(features, words, names, values)
    by_batch = [features.of_columns(batch) for batch in batches]
    by_token = {
        name: np.concatenate([values.add(each[name]) for each in by_batch]) for name in by_batch[0]
    }
    text = words.vocabulary.spans[words.word]
    for name, listed in features.listed_names(text, words.bounds).items():
        roles = name_roles(_known_elsewhere(listed, word_folds(words.bounds, FOLDS)), len(text))
        by_token[name] = values.add(roles)
    boundary_type = len(types.window[0]) - 1
    assembly = features.assemble(
        types.of_word, boundary_type, words.bounds, types.attributes, by_token
    )

    templates = np.arange(len(features.templates.conjunctions))
    least = np.where(features.are_given(templates), 1, MIN_COUNT)
    conjunctions = np.empty((len(words.word), len(templates)), np.int32)
    tuples, n_features = [], len(names)
    for template, parts in enumerate(assembly.conjunctions):
        kept, of_word = _common_tuples(template, parts, least[template])
        conjunctions[:, template] = np.where(of_word < 0, -1, n_features + of_word)
        tuples.append(kept)
        n_features += kept.shape[1]
    found = Found(types.window, assembly.window, conjunctions)
    return Numbered(names, values, np.hstack(tuples)), found


def _known_elsewhere(listed: Entities, fold: Ids) -> Entities:
    """Keep the names that occur in another tenth too, as a list may lack those of a new text.

    A list that covers the corpus would be a perfect feature, and the model would learn no other.
    """
    example, _ = distinct_tuples([listed.type, fold[listed.start]])
    n_folds = np.bincount(listed.type[example])
    return listed.at(n_folds[listed.type] > 1)


def _describe_types(
    features: FeatureSet, words: Words, names: Vocabulary, values: Vocabulary
) -> _Types:
    """Describe each tenth of the corpus by the lexicon of the other nine.

    Otherwise the model would never meet an unknown word, or a known one with a new tag.
    """
    K, is_tagged, fold = len(words.tags), words.tag != NO_TAG, word_folds(words.bounds, FOLDS)
    pairs, pair = numbered(words.word[is_tagged].astype(np.int64) * K + words.tag[is_tagged])
    row, n_rows = np.zeros(len(words.word), np.int32), 0
    windows, attributes = [], []
    for k in np.unique(fold):
        elsewhere = np.bincount(pair[fold[is_tagged] != k], minlength=len(pairs))
        seen = np.flatnonzero(elsewhere)
        word, tag = np.divmod(pairs[seen], K)
        lexicon = Lexicon.of(words.vocabulary, words.tags, word, tag, elsewhere[seen])
        held_out = replace(features, describer=replace(features.describer, lexicon=lexicon))

        types, type_of_word = numbered(words.word[fold == k])
        described = held_out.of_types(words.vocabulary.spans[types] + Spans.of([BOUNDARY_WORD]))
        row[fold == k] = n_rows + type_of_word
        n_rows += len(types) + 1
        windows.append([number_features(each, names) for each in described.window])
        attributes.append({name: values.add(each) for name, each in described.attributes.items()})
    return _Types(
        of_word=row,
        window=[ids(np.hstack(folds).T) for folds in zip(*windows, strict=True)],
        attributes={
            name: np.concatenate([each[name] for each in attributes]) for name in attributes[0]
        },
    )


def _common_tuples(template: int, parts: list[Array], least: int) -> tuple[Ids, Array]:
    """Return the tuples that occur `least` times or more, and each word's among them, or -1."""
    example, key = distinct_tuples(parts)
    is_kept = np.bincount(key) >= least
    tuples = np.zeros((1 + MAX_PARTS, is_kept.sum()), np.int32)
    tuples[0] = template
    for k, part in enumerate(parts, 1):
        tuples[k] = part[example[is_kept]]
    return tuples, np.where(is_kept, count_before(is_kept)[:-1], -1).take(key)
