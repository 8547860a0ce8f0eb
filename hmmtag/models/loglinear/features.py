"""The features of the log-linear taggers, as training, tagging and `explain` all compute them.

A window template is one attribute of the word type at an offset, such as `-1:suffix2`. Its features
are extracted once for each type, and a word only points to the types around it.

A conjunction template joins up to three attributes, which may also depend on the token: a feature
column of the input, or a match in a gazetteer. Its features are tuples of small integers.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Flags, Ids, shifted, take
from hmmtag.core.batch import Batch
from hmmtag.core.columns import feature_name
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.keys import tuple_keys
from hmmtag.core.phrases import find_names
from hmmtag.core.schemes import BEGIN, END, INSIDE, OUTSIDE, ROLE_LETTERS, SINGLE, Entities
from hmmtag.core.strings.characters import case_folded, to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.linear.classifier import Features, padded_weights
from hmmtag.models.features import FeatureExtractor, FeatureLimits, WordClusters
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.templates import BOUNDARY, TAGGER_NOTATION, AtomicTemplate, Template

BOUNDARY_WORD = "\n"  # the padding beyond both ends of a sentence
MAX_RESOURCES = 4  # of feature columns, and of gazetteers: more could overflow 16-bit sums
TUPLE_SIZE = 1 + TAGGER_NOTATION.max_atoms  # of a conjunction feature: its template and its values


class TypeFeatures(NamedTuple):
    """The features of some word types."""

    window: list[Features]  # for each offset, what a type there gives the current word
    attributes: Features  # that conjunctions use


class TokenFeatures(NamedTuple):
    """The features of the words of some sentences, gathered from their neighbours."""

    window: Ids  # (offsets, words) the type at each offset
    conjunctions: list[list[Array]]  # for each template, the values of its atoms


@dataclass(frozen=True, eq=False, repr=False)
class FeatureSet:
    """A tagger's feature templates, and the resources in which they look words up."""

    window: tuple[AtomicTemplate, ...]
    conjunctions: tuple[Template, ...]
    extractor: FeatureExtractor
    columns: tuple[str, ...]  # of the input, as `--feature-columns` names them
    gazetteers: tuple[Vocabulary, ...]  # of names, as `gazetteer_keys` normalises them
    max_name_words: int  # of a match in a gazetteer

    @cached_property
    def offsets(self) -> list[int]:
        """The offsets of the window, in order."""
        return sorted({atom.position.offset for atom in self.window})

    def window_rows(self, offsets: tuple[int, ...]) -> list[int]:
        """Return where the window has some offsets."""
        return [self.offsets.index(each) for each in offsets]

    @cached_property
    def type_attributes(self) -> list[str]:
        """The attributes of conjunctions that depend only on the word type."""
        used = {atom.attribute for template in self.conjunctions for atom in template}
        return [name for name in self.extractor.attributes if name in used]

    @cached_property
    def _extracted(self) -> set[str]:
        return {atom.attribute for atom in self.window}.union(self.type_attributes)

    @cached_property
    def _atoms(self) -> tuple[list[AtomicTemplate], list[list[int]]]:
        """The distinct atoms of the conjunctions, and the indices of each conjunction's."""
        atoms = list(dict.fromkeys(atom for template in self.conjunctions for atom in template))
        return atoms, [list(map(atoms.index, template)) for template in self.conjunctions]

    @cached_property
    def _window_by_offset(self) -> list[dict[str, str]]:
        """For each offset, the name of each window template and its attribute."""
        by_offset: dict[int, dict[str, str]] = {offset: {} for offset in self.offsets}
        for atom in self.window:
            by_offset[atom.position.offset][TAGGER_NOTATION.format(atom)] = atom.attribute
        return list(by_offset.values())

    def column_template(self, column: int) -> int:
        """Return the index of the conjunction that is just a feature column's value."""
        return self.conjunctions.index((AtomicTemplate(feature_name(column)),))

    def is_column_template(self, templates: Array) -> Flags:
        """Flag those conjunctions. Their features are all kept, to detect unseen values later."""
        return np.isin(templates, [self.column_template(k) for k in range(len(self.columns))])

    def of_types(self, words: Spans) -> TypeFeatures:
        """Extract the features of NFC word types."""
        values = self.extractor.extract(words, self._extracted)
        window = [
            {template: values[attribute] for template, attribute in templates.items()}
            for templates in self._window_by_offset
        ]
        return TypeFeatures(window, {name: values[name] for name in self.type_attributes})

    def token_attributes(self, batch: Batch) -> Features:
        """Return the attributes that depend on more than the word type."""
        matches = self.gazetteer_matches(batch.words, batch.bounds)
        labels = {name: match_labels(each, len(batch)) for name, each in matches.items()}
        return self.column_attributes(batch) | labels

    def column_attributes(self, batch: Batch) -> Features:
        names = map(feature_name, range(len(self.columns)))
        return {name: to_nfc(batch.columns.get(name, batch.words[:0])) for name in names}

    def gazetteer_matches(self, words: Spans, bounds: Ids) -> dict[str, Entities]:
        """Return each gazetteer's matches, by the name of its attribute."""
        if not self.gazetteers:
            return {}
        text, every = join(gazetteer_keys(to_nfc(words))), np.arange(len(words))
        return {
            gazetteer_name(k): find_names(text, bounds, names, self.max_name_words, every)
            for k, names in enumerate(self.gazetteers)
        }

    def of_tokens(
        self,
        types: Ids,
        boundary_type: int,
        bounds: Ids,
        by_type: Mapping[str, Ids],
        by_token: Mapping[str, Ids],
    ) -> TokenFeatures:
        """Gather each word's features from the words around it.

        types     of each word, as a row of `by_type`; `boundary_type` is that of BOUNDARY_WORD
        by_type   the attributes of `of_types`, as numbers
        by_token  likewise those of `token_attributes`
        """
        window = np.array([shifted(types, bounds, each, boundary_type) for each in self.offsets])
        attributes = {name: take(values, types) for name, values in by_type.items()} | {**by_token}
        atoms, indices = self._atoms
        values = [shifted(attributes[name], bounds, at.offset, BOUNDARY) for name, at in atoms]
        return TokenFeatures(window, [[values[k] for k in template] for template in indices])

    def save(self) -> Contents:
        extractor = self.extractor
        return {
            "templates.window": [TAGGER_NOTATION.format(atom) for atom in self.window],
            "templates.conjunctions": [TAGGER_NOTATION.format(*each) for each in self.conjunctions],
            "templates.longest_name": self.max_name_words,
            **extractor.limits.save(),
            **extractor.lexicon.save(),
            **{gazetteer_name(k): names.spans for k, names in enumerate(self.gazetteers)},
            **(extractor.clusters.save() if extractor.clusters else {}),
        }

    @staticmethod
    def load(fields: Fields, tags: list[str]) -> FeatureSet:
        columns = tuple(filter(None, (fields.text("feature_columns") or "").split(",")))
        gazetteers: list[Vocabulary] = []
        while (name := gazetteer_name(len(gazetteers))) in fields:
            gazetteers.append(fields.vocabulary(name))
        problem = f"a model takes up to {MAX_RESOURCES} feature columns, and as many gazetteers"
        require(max(len(columns), len(gazetteers)) <= MAX_RESOURCES, problem)
        clusters = WordClusters.load(fields) if "clusters.words" in fields else None
        lexicon, limits = Lexicon.load(fields, tags), FeatureLimits.load(fields)
        extractor = FeatureExtractor(lexicon, limits, clusters)

        window, conjunctions = parse_templates(
            fields.names("templates.window"),
            fields.names("templates.conjunctions"),
            extractor,
            len(columns),
            len(gazetteers),
        )
        max_name_words = fields.integer("templates.longest_name", 1, 100)
        return FeatureSet(
            window, conjunctions, extractor, columns, tuple(gazetteers), max_name_words
        )


def parse_templates(
    window: Iterable[str],
    conjunctions: Iterable[str],
    extractor: FeatureExtractor,
    n_columns: int,
    n_gazetteers: int,
) -> tuple[tuple[AtomicTemplate, ...], tuple[Template, ...]]:
    """Parse both kinds of template, and refuse those that need a resource that is missing."""
    columns = list(map(feature_name, range(n_columns)))
    of_types = set(extractor.attributes)
    of_tokens = of_types.union(columns, map(gazetteer_name, range(n_gazetteers)))
    single = TAGGER_NOTATION._replace(max_atoms=1)
    atoms = tuple(single.parse(text, of_types)[0] for text in window)
    templates = tuple(TAGGER_NOTATION.parse(text, of_tokens) for text in conjunctions)
    for name in columns:
        require((AtomicTemplate(name),) in templates, f"the template {name} is missing")
    return atoms, templates


def gazetteer_name(k: int) -> str:
    """Return the name of gazetteer k, as an attribute and as a key of a model file."""
    return f"gazetteer{k + 1}"


def gazetteer_keys(words: Spans) -> Spans:
    """Case-fold words and drop their spaces, so that a name matches however it was tokenized."""
    return case_folded(words).translated(lambda text: text.replace(" ", ""))


def match_labels(matches: Entities, n_words: int) -> Spans:
    """Label each word B, I, E, S or O, by the longest match that covers it."""
    role, sizes = np.full(n_words, OUTSIDE, np.int32), matches.end - matches.start
    for n in range(1, sizes.max(initial=0) + 1):  # a longer match overwrites a shorter one
        roles = [SINGLE] if n == 1 else [BEGIN, *[INSIDE] * (n - 2), END]
        for k in range(n):
            role[matches.start[sizes == n] + k] = roles[k]
    return Spans.of(ROLE_LETTERS)[role]


@dataclass(frozen=True, eq=False, repr=False)
class ConjunctionWeights:
    """The conjunction features that a tagger keeps, and their weights for each label."""

    values: Vocabulary  # of attributes
    tuples: Ids  # (TUPLE_SIZE, features) a template and ids of `values`, padded with zeros
    table: Array  # from `padded_weights`
    n_labels: int

    @staticmethod
    def of(values: Vocabulary, tuples: Ids, weights: Array) -> ConjunctionWeights:
        return ConjunctionWeights(values, tuples, padded_weights(weights), weights.shape[1])

    @property
    def weights(self) -> Array:
        """(features, labels)"""
        return self.table[:, : self.n_labels]

    @cached_property
    def keys(self) -> KeyTable:
        return KeyTable(tuple_keys(self.tuples[0], list(self.tuples[1:])))

    def find(self, by_template: list[list[Array]], n_words: int) -> Ids:
        """Return (templates, words) feature ids, or -1."""
        return self.keys.find_tuples(enumerate(by_template), n_words)

    def name(self, feature: int, templates: tuple[Template, ...]) -> str:
        """Return a feature as `explain` shows it, such as `-1:lower=new & lower=york`."""
        template, *values = self.tuples[:, feature]
        texts = (self.values.spans.at(value) if value >= 0 else "(edge)" for value in values)
        atoms = zip(templates[template], texts, strict=False)
        return " & ".join(f"{TAGGER_NOTATION.format(atom)}={text}" for atom, text in atoms)

    def save(self) -> Contents:
        return {
            "conjunctions.values": self.values.spans,
            "conjunctions.tuples": self.tuples,
            "conjunctions.weights": self.weights,
        }

    @staticmethod
    def load(fields: Fields, n_templates: int, n_labels: int) -> ConjunctionWeights:
        values = fields.vocabulary("conjunctions.values")
        highest = max(len(values), n_templates)
        tuples = fields.integers("conjunctions.tuples", (TUPLE_SIZE, None), BOUNDARY, highest)
        has_template = (tuples[0] >= 0) & (tuples[0] < n_templates)
        require((has_template & (tuples[1:] < len(values))).all(), "a conjunction is out of range")
        shape = tuples.shape[1], n_labels
        weights = fields.integers("conjunctions.weights", shape, -127, 127, np.int8)
        conjunctions = ConjunctionWeights.of(values, tuples, weights)
        require(len(conjunctions.keys) == len(weights), "a conjunction is listed twice")
        return conjunctions
