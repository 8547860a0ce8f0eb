"""The morphological analyser, which predicts XPOS and FEATS from a word's tag and its context.

It chooses both together among the analyses of that tag, so the three columns always agree.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.core import limits
from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Ids, id_range, ids, nonzero, row_slices, take
from hmmtag.core.batch import Batch
from hmmtag.core.cache import PairCache
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.keys import load_keys
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear._weights import add_rows
from hmmtag.linear.classifier import padded_weights
from hmmtag.linear.dense import DenseWeights
from hmmtag.models.features import FeatureExtractor, FeatureLimits
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.morphology._choice import choose
from hmmtag.models.morphology.analyses import Analyses
from hmmtag.models.morphology.features import (
    AnalyserTemplates,
    TaggedContext,
    extract_attributes,
)
from hmmtag.vectors.base import WordVectors


@dataclass(frozen=True, eq=False, repr=False)
class Analyser:
    """The morphological analyser: an MEMM with factored outcomes, decoded greedily.

    P(analysis | tag, context) is proportional to P(analysis | tag) * exp(its factors' scores)
    """

    analyses: Analyses
    extractor: FeatureExtractor  # its lexicon counts the analyses of each word with each tag
    templates: AnalyserTemplates
    values: Vocabulary  # of attributes
    features: KeyTable
    table: Array  # (features, factors), from `padded_weights`
    scale: float
    dense: DenseWeights | None = None  # of the word's vector

    def new_cache(self) -> PairCache:
        """Return a cache for `analyse`. Each thread needs its own."""
        return PairCache(self._score_pairs)

    def analyse(self, batch: Batch, tag: Ids, cache: PairCache) -> Ids:
        """Return each word's analysis, given its tag."""
        analyses, templates, table = self.analyses, self.templates, self.table
        pair, cached = cache.rows(batch.types, tag)
        _, local_sums, most_frequent, is_unambiguous, *attributes = cached
        analysis = take(most_frequent, pair)
        ambiguous = ids(nonzero(~take(is_unambiguous, pair)))
        if not len(ambiguous):
            return ids(analysis)

        by_name = dict(zip(templates.contextual_attributes, attributes, strict=True))
        context = TaggedContext(ambiguous, pair, by_name, batch.bounds, analyses.tags)
        features = self.features.find_tuples(context.tuples(templates.contextual), len(ambiguous))
        neighbours = np.array([context.at(position) for position in templates.agreement])
        for piece in row_slices(len(ambiguous), table.shape[1]):
            sums = take(local_sums, take(pair, ambiguous[piece]))
            add_rows(table, features[:, piece], sums)
            choose(
                analysis,
                ambiguous[piece],
                context.tag[piece],
                ids(neighbours[:, piece]),
                sums,
                table,
                self.scale,
                self._agreement_features,
                (analyses.subtag_bounds, analyses.subtag),
                analyses.factored,
            )
        return ids(analysis)

    def _score_pairs(self, words: Spans, tag: Array) -> list[Array]:
        """Return each (word, tag) pair's summed local weights, and its attributes."""
        templates, table, n = self.templates, self.table, len(words)
        words = to_nfc(words)
        attributes, most_frequent, is_unambiguous = extract_attributes(
            words, ids(tag), self.analyses, self.extractor, templates, self.values.find
        )
        tuples = (
            (number, [attributes["tag"], *[attributes[name] for name, _ in template]])
            for number, template in templates.local
        )
        sums = np.zeros((n, table.shape[1]), np.int16)
        add_rows(table, self.features.find_tuples(tuples, n), sums)
        if self.dense:
            sums += self.dense.sums(words, self.scale)[:, 0]
        contextual = (attributes[name] for name in templates.contextual_attributes)
        return [id_range(0, n + 1), sums, most_frequent, is_unambiguous, *contextual]

    @cached_property
    def _agreement_features(self) -> Ids:
        """(agreement positions, tags, subtags) feature ids, or -1."""
        shape = len(self.analyses.tags), self.analyses.n_subtags
        return self.features.find(self.templates.agreement_keys(*shape)).reshape(-1, *shape)

    def save(self) -> Contents:
        return {
            **self.analyses.save(),
            **self.templates.save(),
            **self.extractor.limits.save(),
            **self.extractor.lexicon.save(),
            "values": self.values.spans,
            "features": self.features.keys,
            "weights": self.table[:, : self.analyses.n_factors],
            "scale": self.scale,
            **(self.dense.save("word") if self.dense else {}),
        }

    @staticmethod
    def load(fields: Fields, tags: list[str], vectors: WordVectors | None) -> Analyser:
        analyses, templates = Analyses.load(fields, tags), AnalyserTemplates.load(fields)
        n_cells = len(templates.agreement) * len(tags) * analyses.n_subtags
        require(n_cells <= limits.TABLE_CELLS, "the analyses have too many subtags")
        features = load_keys(fields, "features")
        shape = len(features), analyses.n_factors
        weights = fields.integers("weights", shape, -127, 127, np.int8)
        lexicon = Lexicon.load(fields, analyses.names)
        return Analyser(
            analyses=analyses,
            extractor=FeatureExtractor(lexicon, FeatureLimits.load(fields)),
            templates=templates,
            values=fields.vocabulary("values"),
            features=features,
            table=padded_weights(weights),
            scale=fields.number("scale", 0, 1),
            dense=DenseWeights.load(fields, "word", vectors, 1, analyses.n_factors),
        )
