"""The training examples of a log-linear tagger: a corpus, augmented and turned into feature ids.

Features that consult the lexicon or a gazetteer are computed by jackknifing.
"""

import zlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    NO_TAG,
    Array,
    Flags,
    Floats,
    Ids,
    count_before,
    ids,
    row_of,
    shifted,
    unique_inverse,
)
from hmmtag.core.batch import Batch
from hmmtag.core.keys import distinct_tuples
from hmmtag.core.schemes import Entities
from hmmtag.core.strings.characters import lowercased
from hmmtag.core.strings.spans import Spans, Vocabulary, join_rows
from hmmtag.linear.dense import DenseFeatures
from hmmtag.linear.regression import number_features
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.loglinear.base import VECTOR_OFFSETS
from hmmtag.models.loglinear.features import BOUNDARY_WORD, TUPLE_SIZE, FeatureSet, match_labels
from hmmtag.training.jackknife import Jackknife
from hmmtag.vectors.base import WordVectors

MIN_COUNT = 2  # of a conjunction feature that is kept
ORIGINAL, UPPER, LOWER = range(3)


def with_case_copies(batch: Batch, share: float, seed: int) -> tuple[Batch, Flags]:
    """Copy that share of the sentences in upper case, and as many in lower case.

    Also return flags for the copies' words. This data augmentation teaches a model to do without
    capitals. A copy stands next to its sentence, so that both fall in the same jackknife fold.
    """
    if not share:
        return batch, np.zeros(len(batch), bool)
    draw = _hash_sentences(batch, seed)
    is_included = np.column_stack([np.ones(len(draw), bool), draw < share, 1 - draw <= share])
    sentences, cases = np.nonzero(is_included)
    augmented, _ = batch.subset(sentences)
    words, case = augmented.words, cases[row_of(augmented.bounds)]
    upper, lower = np.flatnonzero(case == UPPER), np.flatnonzero(case == LOWER)
    words = words.replaced(upper, words[upper].translated(str.upper))
    words = words.replaced(lower, lowercased(words[lower]))
    return replace(augmented, words=words), case != ORIGINAL


def _hash_sentences(batch: Batch, seed: int) -> Floats:
    """Hash each sentence to [0, 1), so that the sample does not depend on files or batches."""
    sentences = join_rows(batch.words, batch.bounds, b" ").tolist()
    return np.array([zlib.crc32(f"{seed} {each}".encode()) / 2**32 for each in sentences])


class CorpusTokens(NamedTuple):
    """The tokens of a labelled corpus, as ids of words and of tags."""

    vocabulary: Vocabulary
    tags: list[str]
    word: Ids
    tag: Ids  # or -1 for a token that the lexicon must not count
    bounds: Ids  # of the sentences

    def lexicon(self) -> Lexicon:
        """Count the words that have tags."""
        is_tagged = self.tag != NO_TAG
        known, word = unique_inverse(self.word[is_tagged])
        vocabulary = Vocabulary(self.vocabulary.spans[known])
        return Lexicon.of(vocabulary, self.tags, ids(word), self.tag[is_tagged], None)

    def dense_features(self, vectors: WordVectors) -> DenseFeatures:
        words, boundary = self.vocabulary.spans + Spans.of([BOUNDARY_WORD]), len(self.vocabulary)
        around = [shifted(self.word, self.bounds, offset, boundary) for offset in VECTOR_OFFSETS]
        return DenseFeatures.of(vectors, words, np.column_stack(around))


@dataclass(frozen=True, eq=False, repr=False)
class CompactFeatureTable:
    """Each token's feature ids. Window features are stored once for each type, to save memory."""

    window: list[Ids]  # for each offset, (types, templates) ids or -1
    types: Ids  # (offsets, words) the type at each offset
    conjunctions: Ids  # (words, templates) ids or -1

    def __getitem__(self, words: Ids) -> Ids:
        around = self.types.take(words, 1)
        window = [table.take(at, 0) for table, at in zip(self.window, around, strict=True)]
        return np.hstack([*window, self.conjunctions.take(words, 0)])


class FeatureIndex(NamedTuple):
    """The features that the ids stand for: first those of `names`, then those of `tuples`."""

    names: Vocabulary  # of the window features
    values: Vocabulary  # of attributes
    tuples: Ids  # of the conjunction features: a template, and ids of `values`

    @property
    def n_features(self) -> int:
        return len(self.names) + len(self.tuples[0])


class _FoldTypes(NamedTuple):
    """The features of word types, with a row for each type of each fold. The last is padding."""

    row: Ids  # of each token
    window: list[Ids]  # for each offset, (rows, templates) feature ids
    attributes: dict[str, Ids]


def index_features(
    features: FeatureSet, tokens: CorpusTokens, batches: list[Batch]
) -> tuple[FeatureIndex, CompactFeatureTable]:
    """Number the features of a corpus, and return them with each token's ids."""
    names, values, jackknife = Vocabulary(), Vocabulary(), Jackknife(tokens.bounds)
    types = _extract_types(features, tokens, jackknife, names, values)
    by_batch = [features.column_attributes(batch) for batch in batches]
    by_token = {
        name: np.concatenate([values.add(each[name]) for each in by_batch]) for name in by_batch[0]
    }
    words = tokens.vocabulary.spans[tokens.word]
    for name, matches in features.gazetteer_matches(words, tokens.bounds).items():
        by_token[name] = values.add(match_labels(_in_several_folds(matches, jackknife), len(words)))
    boundary_type = len(types.window[0]) - 1
    gathered = features.of_tokens(
        types.row, boundary_type, tokens.bounds, types.attributes, by_token
    )

    templates = np.arange(len(features.conjunctions))
    min_count = np.where(features.is_column_template(templates), 1, MIN_COUNT)
    conjunctions = np.empty((len(words), len(templates)), np.int32)
    tuples, n_features = [], len(names)
    for template, atoms in enumerate(gathered.conjunctions):
        kept, of_word = _frequent_tuples(template, atoms, min_count[template])
        conjunctions[:, template] = np.where(of_word < 0, -1, n_features + of_word)
        tuples.append(kept)
        n_features += kept.shape[1]
    table = CompactFeatureTable(types.window, gathered.window, conjunctions)
    return FeatureIndex(names, values, np.hstack(tuples)), table


def _in_several_folds(matches: Entities, jackknife: Jackknife) -> Entities:
    """Keep the names that occur in another fold too, as a gazetteer may lack those of a new text.

    A gazetteer that covers the corpus would be a perfect feature, and the model would use no other.
    """
    names, name = unique_inverse(matches.type)
    occurs_outside = jackknife.occurs_outside(name, matches.start, len(names))
    return matches.at(occurs_outside[name, jackknife.fold[matches.start]])


def _extract_types(
    features: FeatureSet,
    tokens: CorpusTokens,
    jackknife: Jackknife,
    names: Vocabulary,
    values: Vocabulary,
) -> _FoldTypes:
    """Extract the features of each fold's word types, and add them to `names` and `values`."""
    row, n_rows = np.zeros(len(tokens.word), np.int32), 0
    windows, attributes = [], []
    lexicons = jackknife.lexicons(tokens.vocabulary, tokens.tags, tokens.word, tokens.tag)
    for in_fold, lexicon in lexicons:
        held_out = replace(features, extractor=replace(features.extractor, lexicon=lexicon))
        types, type_of_word = unique_inverse(tokens.word[in_fold])
        extracted = held_out.of_types(tokens.vocabulary.spans[types] + Spans.of([BOUNDARY_WORD]))
        row[in_fold] = n_rows + type_of_word
        n_rows += len(types) + 1
        windows.append([number_features(each, names) for each in extracted.window])
        attributes.append({name: values.add(each) for name, each in extracted.attributes.items()})
    return _FoldTypes(
        row=row,
        window=[ids(np.hstack(folds).T) for folds in zip(*windows, strict=True)],
        attributes={
            name: np.concatenate([each[name] for each in attributes]) for name in attributes[0]
        },
    )


def _frequent_tuples(template: int, atoms: list[Array], min_count: int) -> tuple[Ids, Array]:
    """Return the frequent tuples of the atoms' values, and each word's index among them, or -1."""
    example, key = distinct_tuples(atoms)
    is_kept = np.bincount(key) >= min_count
    tuples = np.zeros((TUPLE_SIZE, is_kept.sum()), np.int32)
    tuples[0] = template
    for k, values in enumerate(atoms, 1):
        tuples[k] = values[example[is_kept]]
    return tuples, np.where(is_kept, count_before(is_kept)[:-1], -1).take(key)
