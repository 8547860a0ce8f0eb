"""MaxEnt, MEMM and CRF: one set of weights, normalised in three ways.

score(tags) = sum over words of (weights of the word's features)[tag] + transition[tag before, tag]
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Array, Flags, Floats, Ids, blocks, ids, shifted
from hmmtag.core.batch import Batch
from hmmtag.core.cache import TypeCache
from hmmtag.core.characters import composed
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.formats.lists import Dictionary
from hmmtag.inference._dense import add_rows
from hmmtag.inference.lattice import Candidates, Chain, Lattice, Pruning
from hmmtag.linear.classifier import Linear, padded_weights
from hmmtag.models.base import Model, Scorer, allowed_tags
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.loglinear import features
from hmmtag.models.loglinear.features import ATTRIBUTES, EDGE, EDGE_WORD, OFFSETS, Resources

MOST_LABELS = 256
MOST_RESOURCES = 4  # of feature columns, and of gazetteers: more could overflow 16-bit sums


def legal_labels(labels: list[str], tags: list[str], output: Ids, scheme: str) -> Flags:
    """Return the pairs of IOBES labels that are legal, and mark the same spans as their tags."""
    inner, outer = SpanTags(labels), SpanTags(tags)
    label, tag = np.arange(len(labels) + 1), np.append(output, -1)
    agree = inner.continues(label[:, None], label) == outer.continues(tag[:, None], tag)
    return np.asarray(inner.legal("IOBES") & outer.allows(scheme, tag[:, None], tag) & agree)


@dataclass(eq=False, repr=False)
class LogLinear(Model):
    """The lattice runs over `labels`. For entities those are IOBES, whatever the tags' scheme."""

    type: str
    labels: list[str]
    label_tags: Ids  # rising
    scheme: str | None
    lexicon: Lexicon
    resources: Resources
    linear: Linear  # features of one word
    values: Vocabulary  # of attributes
    tuples: Ids  # (4, conjunctions) a template and three values
    tuple_weights: Array
    transitions: Floats  # (K + 1, K + 1) scores
    feature_columns: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.tags, self.words = self.lexicon.tags, self.lexicon.words
        # Among entities the transitions can overrule a far larger difference in a word's scores.
        self.pruning = Pruning(24, 1e-5, 1e-4) if self.scheme else Pruning(8, 1 / 200, 1 / 100)
        n_columns = len(self.feature_columns)
        self.templates = features.templates(n_columns, self.resources, bool(self.scheme))
        self.keys = Vocabulary(features.conjunction_keys(self.tuples[0], list(self.tuples[1:])))
        self.tuple_table = padded_weights(self.tuple_weights)

    @cached_property
    def output(self) -> Ids:
        return self.label_tags

    @cached_property
    def legal(self) -> Flags | None:
        if not self.scheme:
            return None
        return legal_labels(self.labels, self.tags, self.output, self.scheme)

    @cached_property
    def chain(self) -> Chain:
        weights = np.exp(self.transitions)
        return Chain.first_order(weights if self.legal is None else weights * self.legal)

    def scorer(self, pruning: Pruning, dictionary: Dictionary | None = None) -> Scorer:
        return LogLinearScorer(self, pruning, dictionary)

    def describe(self, words: Spans, _: bool = False) -> Sequence[Array]:
        """Return for each word its summed weights at each offset, and its attributes."""
        by_offset, attributes = features.type_features(
            self.lexicon, self.resources, composed(words)
        )
        sums = np.stack([self.linear.sums(named) for named in by_offset], axis=1)
        values = [self.values.find(attributes[name]) for name in ATTRIBUTES]
        return ids(np.arange(len(words) + 1)), sums, *values

    def find_conjunctions(self, batch: Batch, of_types: list[Ids]) -> Ids:
        """Return (templates, words) ids of conjunctions, or -1."""
        if len(batch.features) != len(self.feature_columns) and len(batch):
            needed = ", ".join(self.feature_columns) or "none"
            problem = f"the model needs exactly these feature columns: {needed}"
            raise Error(f"{batch.place(0)}: {problem}; see --format and --feature-columns")
        attributes = dict(zip(ATTRIBUTES, of_types, strict=True))
        for name, values in features.token_attributes(batch, self.resources).items():
            attributes[name] = self.values.find(values)
        parts = features.conjunctions(attributes, batch.bounds, self.templates)
        found = np.stack(
            [self.keys.find(features.conjunction_keys(*pair)) for pair in enumerate(parts)]
        )
        for k, values in enumerate(batch.features):
            strange = found[self.templates.index(((f"column{k + 1}", 0),))] < 0
            if 2 * strange.sum() > len(batch) and batch.block.layout.features:
                problem = f"most values of feature column {batch.block.layout.features[k].name}"
                example = quote(values.at(strange.argmax()))
                warn(
                    batch.place(strange.argmax()),
                    f"{problem}, such as {example}, were not seen in training",
                )
        return found

    def evidence(self, batch: Batch, word: int) -> dict[str, Floats]:
        sentence, words = batch.subset(np.searchsorted(batch.bounds, [word], "right") - 1)
        word, window = word - words[0], composed(sentence.words) + Spans.of([EDGE_WORD])
        by_offset, _ = features.type_features(self.lexicon, self.resources, window)
        found: dict[str, Floats] = {}
        for offset, named in zip(OFFSETS, by_offset, strict=True):
            source = word + offset if 0 <= word + offset < len(words) else -1
            found |= self.linear.evidence(named, source)
        attributes = list(self.describe(sentence.words)[2:])
        for k in self.find_conjunctions(sentence, attributes)[:, word]:
            if k >= 0:
                found[self._name(k)] = self.tuple_weights[k] * self.linear.scale
        return found

    def _name(self, conjunction: int) -> str:
        template, *values = self.tuples[:, conjunction]
        names = []
        for (attribute, offset), value in zip(self.templates[template], values, strict=False):
            text = self.values.spans.at(value) if value >= 0 else "(edge)"
            names.append(f"{offset:+}:{attribute}={text}" if offset else f"{attribute}={text}")
        return " & ".join(names)

    def settings(self) -> Contents:
        return {"feature_columns": ",".join(self.feature_columns)} if self.feature_columns else {}

    def save(self) -> Contents:
        return {
            "tags": Spans.of(self.tags),
            "labels": Spans.of(self.labels),
            "label_tags": self.label_tags,
            "transitions": self.transitions,
            **self.lexicon.save(),
            **self.resources.save(),
            **self.linear.save("words"),
            "conjunctions.values": self.values.spans,
            "conjunctions.tuples": self.tuples,
            "conjunctions.weights": self.tuple_weights,
        }

    @staticmethod
    def load(fields: Fields, scheme: str | None) -> LogLinear:
        tags, labels = fields.tags(), fields.strings("labels").tolist()
        K, values = len(labels), fields.vocabulary("conjunctions.values")
        require(0 < K <= MOST_LABELS, f"it needs from 1 to {MOST_LABELS} labels")
        columns = tuple(filter(None, (fields.text("feature_columns") or "").split(",")))
        resources = Resources.load(fields)
        require(
            max(len(columns), len(resources.gazetteers)) <= MOST_RESOURCES,
            "it has too many features",
        )
        n_templates = len(features.templates(len(columns), resources, bool(scheme)))
        tuples = fields.integers(
            "conjunctions.tuples", (4, None), EDGE, max(len(values), n_templates)
        )
        is_sound = ((tuples[0] >= 0) & (tuples[0] < n_templates) & (tuples[1:] < len(values))).all()
        require(is_sound, "a conjunction is out of range")
        model = LogLinear(
            fields.choice("type", ("maxent", "memm", "crf")),
            labels,
            fields.integers("label_tags", (K,), 0, len(tags) - 1),
            scheme,
            Lexicon.load(fields, tags),
            resources,
            Linear.load(fields, "words", K),
            values,
            tuples,
            fields.integers("conjunctions.weights", (tuples.shape[1], K), -127, 127, np.int8),
            fields.floats("transitions", (K + 1, K + 1), -100, 100),
            columns,
        )
        require(len(model.keys) == tuples.shape[1], "a conjunction comes twice")
        return model


class LogLinearScorer:
    def __init__(self, model: LogLinear, pruning: Pruning, dictionary: Dictionary | None) -> None:
        self.model, self.pruning, self.dictionary = model, pruning, dictionary
        self.cache = TypeCache(model.describe)

    def __call__(self, batch: Batch, fixed: Ids | None = None) -> Lattice:
        model, parts, local = self.model, [], []
        is_last = shifted(np.zeros(len(batch), bool), batch.bounds, 1, True)
        for part, sums in self._sums(batch):
            listed = self.dictionary.mask(composed(batch.words[part])) if self.dictionary else None
            allowed = allowed_tags(model.output, listed, None if fixed is None else fixed[part])
            scores = sums[: part.stop - part.start] * np.float32(model.linear.scale)
            if allowed is not None:
                scores[~allowed] = -np.inf
            bounds, rows, labels = self.pruning.choose(scores)
            weight = self._exp(sums[rows, labels])
            if model.type == "memm":
                # P(next label | label) = exp(score) / Z. That Z is paid here, by the label before.
                local.append(weight)
                normaliser = self._normalisers(sums, rows, labels)
                weight = weight / np.where(is_last[part][rows], 1, normaliser)
            parts.append(Candidates(bounds, labels, weight))
        candidates, rows = Candidates.stacked(parts), ids(np.arange(len(batch)))
        unfolded = np.concatenate(local) if local else None
        return Lattice(model.chain, candidates, rows, batch.bounds, self.pruning.beam, unfolded)

    def _sums(self, batch: Batch) -> Iterator[tuple[slice, Array]]:
        """Yield runs of words, with the summed weights of each and of the one word after."""
        self.cache.trim()
        edge, types = self.cache.rows(Spans.of([EDGE_WORD]))[0], self.cache.rows(batch.words)
        _, by_type, *attributes = self.cache.arrays
        found = self.model.find_conjunctions(batch, [values.take(types) for values in attributes])
        around = np.stack([shifted(types, batch.bounds, offset, edge) for offset in OFFSETS])
        around *= len(OFFSETS)
        around += ids(range(len(OFFSETS)))[:, None] - 1  # `add_rows` counts rows from -1
        K, width = len(self.model.labels), by_type.shape[2]
        for part in blocks(len(batch), K):
            wider = slice(part.start, part.stop + 1)
            sums = np.zeros((len(types[wider]), width), np.int16)
            add_rows(by_type.reshape(-1, width), ids(around[:, wider]), sums)
            add_rows(self.model.tuple_table, ids(found[:, wider]), sums)
            yield part, sums[:, :K]

    def _exp(self, sums: Array) -> Floats:
        return np.exp(np.clip(sums * self.model.linear.scale, -200, 200))

    def _normalisers(self, sums: Array, rows: Ids, labels: Ids) -> Floats:
        """Z(label, next word) = sum over all next labels of exp(transition + score)"""
        steps, following = np.exp(self.model.transitions[:-1, :-1]), self._exp(sums)
        found = np.empty(len(rows))
        for part in blocks(len(rows), len(steps)):
            scores = following.take(rows[part] + 1, 0, mode="clip")
            found[part] = np.einsum("ij,ij->i", steps[labels[part]], scores)
        return found
