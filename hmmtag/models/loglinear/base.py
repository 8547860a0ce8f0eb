"""The base of the MaxEnt, MEMM and CRF taggers: their weights, and the scores that those sum to.

score(t, j) = the sum of the weights of word t's features for label j
A[i, j]     = the weight of label j after label i
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import ClassVar, NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Flags,
    Floats,
    Ids,
    id_range,
    ids,
    normalized,
    row_slices,
    take,
    totals,
)
from hmmtag.core.batch import Batch
from hmmtag.core.cache import ThreadCache, TypeCache
from hmmtag.core.columns import feature_name
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.inference.lattice import Candidates, Chain, LabelSet, Lattice
from hmmtag.inference.pruning import EXACT, KeptLabels, Pruning
from hmmtag.linear._weights import add_rows, weights_of
from hmmtag.linear.classifier import VECTOR, Classifier
from hmmtag.linear.dense import DenseWeights
from hmmtag.models.base import (
    Model,
    Scorer,
    WordProfile,
    allowed_labels,
    load_pruning,
    save_pruning,
    save_vectors,
    saved_vectors,
)
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.loglinear.features import (
    BOUNDARY_WORD,
    ConjunctionWeights,
    FeatureSet,
    TypeFeatures,
)
from hmmtag.models.metadata import Metadata
from hmmtag.vectors.base import WordVectors

MAX_LABELS = 256
VECTOR_OFFSETS = (-1, 0, 1)  # of the words whose vectors are features
_BOUNDARY = Spans.of([BOUNDARY_WORD])


def legal_transitions(names: list[str], label_tags: Ids, tags: list[str], scheme: str) -> Flags:
    """Flag the pairs of IOBES labels that are legal, and mark the same spans as their tags."""
    inner, outer = SpanTags(names), SpanTags(tags, scheme)
    label, tag = np.arange(len(names) + 1), np.hstack([label_tags, -1])
    agree = inner.continues(label[:, None], label) == outer.continues(tag[:, None], tag)
    return np.asarray(inner.legal("IOBES") & outer.allows(scheme, tag[:, None], tag) & agree)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogLinear(Model):
    """A log-linear tagger: weights for each feature and label, and for each pair of labels.

    Its labels are its tags, except that entities get IOBES labels whatever the scheme of the tags.
    """

    lattice_words = 1 << 16  # since each word has candidates of its own
    guesses_words = True
    has_end_weights: ClassVar[bool] = False  # whether A has weights for the end of a sentence
    is_locally_normalised: ClassVar[bool] = True

    names: list[str]  # of the labels
    label_tags: Ids  # the tag that each is written as, ascending
    features: FeatureSet
    window: Classifier  # the weights of the window's features. Its scale serves all the weights
    conjunctions: ConjunctionWeights
    transitions: Floats  # A, (K + 1, K + 1) with the boundary last
    dense: DenseWeights | None = None  # of the vectors at VECTOR_OFFSETS
    _summers: ThreadCache = field(init=False, default_factory=ThreadCache)

    @property
    def lexicon(self) -> Lexicon:
        return self.features.extractor.lexicon

    @property
    def tags(self) -> list[str]:
        return self.lexicon.tags

    @property
    def words(self) -> Vocabulary:
        return self.lexicon.words

    @property
    def label_names(self) -> list[str]:
        return self.names

    @property
    def feature_columns(self) -> tuple[str, ...]:
        return self.features.columns

    @property
    def vectors(self) -> WordVectors | None:
        return self.dense.vectors if self.dense else None

    @cached_property
    def labels(self) -> LabelSet:
        scheme = self.metadata.scheme
        if not scheme:
            return LabelSet(self.label_tags)
        legal = legal_transitions(self.names, self.label_tags, self.tags, scheme)
        return LabelSet(self.label_tags, legal)

    @cached_property
    def chain(self) -> Chain:
        weights, legal = np.exp(self.transitions), self.labels.legal
        return Chain.first_order(weights if legal is None else weights * legal)

    def scorer(self, pruning: Pruning, dictionary: Dictionary | None = None) -> Scorer:
        return LogLinearScorer(self, pruning, dictionary)

    def summer(self) -> WeightSummer:
        """Return this thread's summer, which serves any pruning."""
        return self._summers.get("summer", partial(WeightSummer, self))

    def window_sums(self, words: Spans, extracted: TypeFeatures) -> Array:
        """Return the (types, offsets, padded labels) summed weights of NFC word types."""
        sums = self.window.sums_by_group(extracted.window)
        if self.dense:
            first, *_, last = self.features.window_rows(VECTOR_OFFSETS)
            sums[:, first : last + 1] += self.dense.sums(words, self.window.scale)
        return sums

    def find_features(
        self, batch: Batch, types: Ids, boundary_type: int, by_type: Sequence[Ids]
    ) -> tuple[Ids, Ids]:
        """Return the types in each word's window, and the ids of its conjunctions, or -1.

        The arguments are those of `FeatureSet.of_tokens`.
        """
        self._require_columns(batch)
        features, values = self.features, self.conjunctions.values
        by_token = features.token_attributes(batch)
        gathered = features.of_tokens(
            types,
            boundary_type,
            batch.bounds,
            by_type=dict(zip(features.type_attributes, by_type, strict=True)),
            by_token={name: values.find(each) for name, each in by_token.items()},
        )
        conjunctions = self.conjunctions.find(gathered.conjunctions, len(types))
        self._warn_of_unseen_values(batch, conjunctions)
        return gathered.window, conjunctions

    def _require_columns(self, batch: Batch) -> None:
        columns = self.feature_columns
        if columns and len(batch) and len(batch.features) != len(columns):
            problem = f"the model needs exactly these feature columns: {', '.join(columns)}"
            raise Error.at(batch.place(0), f"{problem}; see --format and --feature-columns")

    def _warn_of_unseen_values(self, batch: Batch, conjunctions: Ids) -> None:
        """Warn of a feature column that is probably the wrong column of the input."""
        for k in range(len(self.feature_columns)):
            is_unseen = conjunctions[self.features.column_template(k)] < 0
            column = batch.block.layout.columns.get(feature_name(k))
            if column and 2 * is_unseen.sum() > len(batch):
                example = quote(batch.features[k].at(is_unseen.argmax()))
                problem = f"most values of feature column {column.name}, such as {example},"
                place = batch.place(is_unseen.argmax())
                warn(place, f"{problem} were not seen in training", f"unseen in {column.name}")

    def feature_scores(self, sentence: Batch, word: int) -> dict[str, Floats]:
        n = len(sentence)
        words = to_nfc(sentence.words) + _BOUNDARY
        extracted = self.features.of_types(words)
        by_type = [self.conjunctions.values.find(each) for each in extracted.attributes.values()]
        window, conjunctions = self.find_features(sentence, ids(np.arange(n)), n, by_type)
        contributions: dict[str, Floats] = {}
        for features, neighbour in zip(extracted.window, window[:, word], strict=True):
            contributions |= self.window.contributions(features, neighbour)
        for k in conjunctions[:, word]:
            if k >= 0:
                name = self.conjunctions.name(k, self.features.conjunctions)
                contributions[name] = self.conjunctions.weights[k] * self.window.scale
        if self.dense:
            around = words[window[self.features.window_rows(VECTOR_OFFSETS), word]]
            by_word_and_offset = self.dense.scores(around, self.window.scale)
            contributions[VECTOR] = by_word_and_offset.trace()  # each word at its own offset
        return contributions

    def look_up(self, word: Spans) -> WordProfile:
        profile = super().look_up(word)
        if profile.counts.any():
            return profile
        columns = {feature_name(k): Spans.of(["_"]) for k in range(len(self.feature_columns))}
        alone = Batch.of([word.tolist()], "<input>", **columns)
        _, labels, weights = self.scorer(EXACT).lattice(alone).each_word()
        return profile._replace(weight=totals(self.label_tags[labels], weights, len(self.tags)))

    @property
    def has_transitions(self) -> bool:
        return True

    def transition_table(self) -> Floats:
        """Return the softmax of each row of A, which ignores the words."""
        table = self.chain.transition.dense.copy()
        table[-1, -1] = 0  # no sentence is empty
        if not self.has_end_weights:
            table[:, -1] = 0
        return normalized(table)

    def transition_weights(self) -> Floats:
        """Return A, with -inf for the arcs that do not exist."""
        return np.where(self.transition_table() > 0, self.transitions, -np.inf)

    def details(self) -> Contents:
        details = {
            "features": len(self.window.features) + len(self.conjunctions.weights),
            "gazetteers": len(self.features.gazetteers),
            "clusters": self.features.extractor.clusters is not None,
        }
        if not self.dense:
            return details
        words = self.lexicon.sample()
        sums = self.window_sums(words, self.features.of_types(words))
        near = sums[:, self.features.window_rows(VECTOR_OFFSETS)]
        return details | self.dense.details(words, near, self.window.scale)

    def settings(self) -> Contents:
        return {"feature_columns": ",".join(self.feature_columns)} if self.feature_columns else {}

    def save(self) -> Contents:
        return {
            **save_pruning(self.pruning),
            "tags": Spans.of(self.tags),
            "labels": Spans.of(self.names),
            "label_tags": self.label_tags,
            "transitions": self.transitions,
            **self.features.save(),
            **self.window.save("words"),
            **self.conjunctions.save(),
            **save_vectors(self.vectors),
            **(self.dense.save("window") if self.dense else {}),
        }

    @classmethod
    def load(cls, fields: Fields, metadata: Metadata) -> Self:
        tags, names = fields.tags(), fields.strings("labels").tolist()
        K = len(names)
        require(0 < K <= MAX_LABELS, f"a model needs from 1 to {MAX_LABELS} labels")
        features = FeatureSet.load(fields, tags)
        dense = DenseWeights.load(fields, "window", saved_vectors(fields), len(VECTOR_OFFSETS), K)
        require(
            not dense or set(VECTOR_OFFSETS) <= set(features.offsets), "its window is too narrow"
        )
        return cls(
            names=names,
            label_tags=fields.integers("label_tags", (K,), 0, len(tags) - 1),
            features=features,
            window=Classifier.load(fields, "words", K),
            conjunctions=ConjunctionWeights.load(fields, len(features.conjunctions), K),
            transitions=fields.floats("transitions", (K + 1, K + 1), -100, 100),
            dense=dense,
            pruning=load_pruning(fields),
            metadata=metadata,
        )


class WeightSummer:
    """The sums of a model's weights for the words of a batch. Each thread needs its own."""

    def __init__(self, model: LogLinear) -> None:
        self.model, self._cache = model, TypeCache(self._score_types)
        # Confidences need a second lattice of a batch, which has the same features.
        self._found: WeakKeyDictionary[Batch, tuple[Array, Ids, Ids]] = WeakKeyDictionary()

    def sums(self, batch: Batch) -> Iterator[tuple[slice, Array]]:
        """Yield runs of words with their summed weights: `ScoredWords.sums`, padded."""
        if batch not in self._found:
            self._found.clear()
            self._found[batch] = self._find_rows(batch)
        table, rows, conjunctions = self._found[batch]
        for words in row_slices(len(batch), len(self.model.names)):
            wider = slice(words.start, min(words.stop + 1, len(batch)))
            sums = np.zeros((wider.stop - wider.start, table.shape[1]), np.int16)
            add_rows(table, rows[:, wider], sums)
            add_rows(self.model.conjunctions.table, conjunctions[:, wider], sums)
            yield words, sums

    def _find_rows(self, batch: Batch) -> tuple[Array, Ids, Ids]:
        """Return a table with a row for each (type, offset), the words' rows and conjunctions."""
        self._cache.trim()
        boundary_type = int(self._cache.rows(_BOUNDARY)[0])
        types = take(self._cache.rows(batch.types.strings), batch.types.of_word)
        _, type_sums, *by_type = self._cache.arrays
        window, conjunctions = self.model.find_features(batch, types, boundary_type, by_type)
        _, n_offsets, width = type_sums.shape
        rows = window * n_offsets + id_range(0, n_offsets)[:, None]
        return type_sums.reshape(-1, width), rows, conjunctions

    def _score_types(self, words: Spans, _: bool) -> Sequence[Array]:
        """Return for each type its summed weights at each offset, and its attributes."""
        model, words = self.model, to_nfc(words)
        extracted = model.features.of_types(words)
        attributes = map(model.conjunctions.values.find, extracted.attributes.values())
        return id_range(0, len(words) + 1), model.window_sums(words, extracted), *attributes


class ScoredWords(NamedTuple):
    """A run of consecutive words, with their scores and the candidates that survive pruning."""

    words: slice
    sums: Array  # (words, labels) integer scores, and a row for the word after if there is one
    kept: KeptLabels
    weight: Floats  # exp(score) of each candidate


class LogLinearScorer(Scorer):
    """The scorer of a log-linear tagger: a candidate weighs exp(score), and an arc exp(A)."""

    def __init__(self, model: LogLinear, pruning: Pruning, dictionary: Dictionary | None) -> None:
        self.model, self.pruning, self.dictionary = model, pruning, dictionary

    def lattice(self, batch: Batch, fixed: Ids | None = None) -> Lattice:
        runs = self.score(batch, fixed)
        return self.build_lattice(batch, [(run.kept, run.weight) for run in runs])

    def build_lattice(self, batch: Batch, runs: list[tuple[KeptLabels, Floats]]) -> Lattice:
        parts = [Candidates(kept.bounds, kept.label, weight) for kept, weight in runs]
        candidates, rows = Candidates.stacked(parts), id_range(0, len(batch))
        return Lattice(self.model.chain, candidates, rows, batch.bounds, self.pruning.beam)

    def score(self, batch: Batch, fixed: Ids | None) -> Iterator[ScoredWords]:
        """Score and prune the labels of a batch, in runs that fit the processor's cache."""
        model, scale = self.model, self.model.window.scale
        for words, padded_sums in model.summer().sums(batch):
            sums = padded_sums[:, : len(model.names)]
            scores = sums[: words.stop - words.start] * np.float32(scale)
            fixed_here = None if fixed is None else fixed[words]
            allowed = allowed_labels(model.labels, batch.words[words], self.dictionary, fixed_here)
            if allowed is not None:
                scores[~allowed] = -np.inf
            kept = self.pruning.keep(scores)
            weight = weights_of(padded_sums, kept.bounds, kept.label, model.window.exponentials)
            yield ScoredWords(words, sums, kept, weight)

    def local_normalisers(self, batch: Batch) -> Floats | None:
        """Z(t, i) = the sum over j of exp(score(t, j) + A[i, j])"""
        model = self.model
        if not model.is_locally_normalised:
            return None
        runs = (run.sums[: run.words.stop - run.words.start] for run in self.score(batch, None))
        return model.window.exp(np.concatenate(list(runs))) @ np.exp(model.transitions[:, :-1]).T
