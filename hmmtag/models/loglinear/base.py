"""What MaxEnt, MEMM and CRF share: the weights, and how they add up to scores.

score(t, j) = the sum of the weights of word t's features for label j
A[i, j]     = the weight of label j after label i
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from hmmtag.core.arrays import Array, Flags, Floats, Ids, ids, normalized, pieces, totals
from hmmtag.core.batch import Batch
from hmmtag.core.cache import TypeCache
from hmmtag.core.columns import feature_name
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.inference.lattice import Candidates, Chain, Labels, Lattice
from hmmtag.inference.pruning import EXACT, Kept, Pruning
from hmmtag.linear._weights import add_rows, weights_of
from hmmtag.linear.classifier import Classifier
from hmmtag.models.base import Model, Profile, Scorer, allowed_labels, load_pruning, save_pruning
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.loglinear.conjunctions import Conjunctions
from hmmtag.models.loglinear.features import BOUNDARY_WORD, FeatureSet
from hmmtag.models.metadata import Metadata

MAX_LABELS = 256


def legal_labels(names: list[str], label_tags: Ids, tags: list[str], scheme: str) -> Flags:
    """Return the pairs of IOBES labels that are legal, and mark the same spans as their tags."""
    inner, outer = SpanTags(names), SpanTags(tags)
    label, tag = np.arange(len(names) + 1), np.append(label_tags, -1)
    agree = inner.continues(label[:, None], label) == outer.continues(tag[:, None], tag)
    return np.asarray(inner.legal("IOBES") & outer.allows(scheme, tag[:, None], tag) & agree)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogLinear(Model):
    """For entities the labels are IOBES, whatever the scheme of the tags."""

    lattice_words = 1 << 16  # since each word has candidates of its own

    names: list[str]  # of the labels
    label_tags: Ids  # the tag that each is written as, rising
    features: FeatureSet
    window: Classifier  # the weights of the window's features. Its scale serves all the weights
    conjunctions: Conjunctions
    transitions: Floats  # A, (K + 1, K + 1) with the boundary last

    @property
    def lexicon(self) -> Lexicon:
        return self.features.describer.lexicon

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

    @cached_property
    def labels(self) -> Labels:
        scheme = self.metadata.scheme
        legal = legal_labels(self.names, self.label_tags, self.tags, scheme) if scheme else None
        return Labels(self.label_tags, legal)

    @cached_property
    def chain(self) -> Chain:
        weights, legal = np.exp(self.transitions), self.labels.legal
        return Chain.first_order(weights if legal is None else weights * legal)

    def scorer(self, pruning: Pruning, dictionary: Dictionary | None = None) -> Scorer:
        return LogLinearScorer(self, pruning, dictionary)

    def locate(
        self, batch: Batch, types: Ids, boundary_type: int, by_type: Sequence[Ids]
    ) -> tuple[Ids, Ids]:
        """Return the types in each word's window, and the ids of its conjunctions, or -1."""
        self._check_columns(batch)
        features, values = self.features, self.conjunctions.values
        assembly = features.assemble(
            types,
            boundary_type,
            batch.bounds,
            by_type=dict(zip(features.type_attributes, by_type, strict=True)),
            by_token={name: values.find(each) for name, each in features.of_tokens(batch).items()},
        )
        found = self.conjunctions.find(assembly.conjunctions)
        self._doubt_columns(batch, found)
        return assembly.window, found

    def _check_columns(self, batch: Batch) -> None:
        columns = self.feature_columns
        if columns and len(batch) and len(batch.features) != len(columns):
            problem = f"the model needs exactly these feature columns: {', '.join(columns)}"
            raise Error(f"{batch.place(0)}: {problem}; see --format and --feature-columns")

    def _doubt_columns(self, batch: Batch, found: Ids) -> None:
        for k in range(len(self.feature_columns)):
            is_strange = found[self.features.templates.given(k)] < 0
            column = batch.block.layout.columns.get(feature_name(k))
            if column and 2 * is_strange.sum() > len(batch):
                example = quote(batch.features[k].at(is_strange.argmax()))
                problem = f"most values of feature column {column.name}, such as {example},"
                warn(batch.place(is_strange.argmax()), f"{problem} were not seen in training")

    def evidence(self, sentence: Batch, word: int) -> dict[str, Floats]:
        n = len(sentence)
        described = self.features.of_types(to_nfc(sentence.words) + Spans.of([BOUNDARY_WORD]))
        by_type = [self.conjunctions.values.find(each) for each in described.attributes.values()]
        window, conjunctions = self.locate(sentence, ids(np.arange(n)), n, by_type)
        found: dict[str, Floats] = {}
        for features, neighbour in zip(described.window, window[:, word], strict=True):
            found |= self.window.evidence(features, neighbour)
        for k in conjunctions[:, word]:
            if k >= 0:
                name = self.conjunctions.name(k, self.features.templates)
                found[name] = self.conjunctions.weights[k] * self.window.scale
        return found

    def look_up(self, word: Spans) -> Profile:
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

    @property
    def weighs_end(self) -> bool:
        """Whether A has weights for the end of a sentence."""
        return False

    def transition_table(self) -> Floats:
        """The softmax of each row of A, which leaves the words out."""
        table = self.chain.transition.dense.copy()
        table[-1, -1] = 0  # no sentence is empty
        if not self.weighs_end:
            table[:, -1] = 0
        return normalized(table)

    def details(self) -> Contents:
        return {
            "features": len(self.window.features) + len(self.conjunctions.weights),
            "gazetteers": len(self.features.gazetteers),
            "clusters": self.features.describer.clusters is not None,
        }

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
        }

    @classmethod
    def load(cls, fields: Fields, metadata: Metadata) -> Self:
        tags, names = fields.tags(), fields.strings("labels").tolist()
        K = len(names)
        require(0 < K <= MAX_LABELS, f"it needs from 1 to {MAX_LABELS} labels")
        features = FeatureSet.load(fields, tags)
        return cls(
            names=names,
            label_tags=fields.integers("label_tags", (K,), 0, len(tags) - 1),
            features=features,
            window=Classifier.load(fields, "words", K),
            conjunctions=Conjunctions.load(fields, len(features.templates.conjunctions), K),
            transitions=fields.floats("transitions", (K + 1, K + 1), -100, 100),
            pruning=load_pruning(fields),
            metadata=metadata,
        )


class Scored(NamedTuple):
    """A run of words, with their candidates."""

    words: slice
    sums: Array  # (words, labels) integer scores, and a row for the word after if there is one
    kept: Kept
    weight: Floats  # exp(score) of each candidate


class LogLinearScorer(Scorer):
    """A candidate weighs exp(score), and an arc exp(A)."""

    def __init__(self, model: LogLinear, pruning: Pruning, dictionary: Dictionary | None) -> None:
        self.model, self.pruning, self.dictionary = model, pruning, dictionary
        self.cache = TypeCache(self._describe)

    def lattice(self, batch: Batch, fixed: Ids | None = None) -> Lattice:
        runs = self.scored(batch, fixed)
        return self.lattice_of(batch, [(run.kept, run.weight) for run in runs])

    def lattice_of(self, batch: Batch, runs: list[tuple[Kept, Floats]]) -> Lattice:
        parts = [Candidates(kept.bounds, kept.label, weight) for kept, weight in runs]
        candidates, rows = Candidates.stacked(parts), ids(np.arange(len(batch)))
        return Lattice(self.model.chain, candidates, rows, batch.bounds, self.pruning.beam)

    def scored(self, batch: Batch, fixed: Ids | None) -> Iterator[Scored]:
        model, scale = self.model, self.model.window.scale
        for words, sums in self._sums(batch):
            scores = sums[: words.stop - words.start] * np.float32(scale)
            fixed_here = None if fixed is None else fixed[words]
            allowed = allowed_labels(model.labels, batch.words[words], self.dictionary, fixed_here)
            if allowed is not None:
                scores[~allowed] = -np.inf
            kept = self.pruning.keep(scores)
            weight = weights_of(sums, kept.bounds, kept.label, model.window.exponentials)
            yield Scored(words, sums, kept, weight)

    def _describe(self, words: Spans, _: bool) -> Sequence[Array]:
        """Return for each type its summed weights at each offset, and its attributes."""
        described = self.model.features.of_types(to_nfc(words))
        sums = np.stack([self.model.window.sums(each) for each in described.window], axis=1)
        values = self.model.conjunctions.values
        attributes = [values.find(each) for each in described.attributes.values()]
        return ids(np.arange(len(words) + 1)), sums, *attributes

    def _sums(self, batch: Batch) -> Iterator[tuple[slice, Array]]:
        self.cache.trim()
        boundary_type = int(self.cache.rows(Spans.of([BOUNDARY_WORD]))[0])
        types = self.cache.rows(batch.words)
        _, type_sums, *by_type = self.cache.arrays
        window, conjunctions = self.model.locate(batch, types, boundary_type, by_type)

        # Make one table with a row for each (type, offset). `add_rows` counts rows from -1.
        _, n_offsets, width = type_sums.shape
        table, rows = type_sums.reshape(-1, width), window * n_offsets
        rows += ids(np.arange(n_offsets))[:, None] - 1
        K = len(self.model.names)
        for words in pieces(len(batch), K):
            wider = slice(words.start, words.stop + 1)
            sums = np.zeros((len(types[wider]), width), np.int16)
            add_rows(table, ids(rows[:, wider]), sums)
            add_rows(self.model.conjunctions.table, ids(conjunctions[:, wider]), sums)
            yield words, sums[:, :K]
