"""XPOS and FEATS, chosen together under each word's tag, so that the three always agree."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.core import limits
from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Ids, ids, pieces
from hmmtag.core.batch import Batch
from hmmtag.core.cache import PairCache
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.keys import load_keys
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear._weights import add_rows
from hmmtag.linear.classifier import padded_weights
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.morphology._choice import choose
from hmmtag.models.morphology.analyses import Analyses
from hmmtag.models.morphology.context import Context, describe
from hmmtag.models.morphology.templates import Conjunction, Templates, trait_keys
from hmmtag.models.word_features import FeatureExtractor, Lengths


@dataclass(frozen=True, eq=False, repr=False)
class Analyser:
    """A MEMM with factored outcomes, decoded greedily.

    P(analysis | tag, context) is proportional to P(analysis | tag) * exp(its factors' scores)
    """

    analyses: Analyses
    describer: FeatureExtractor  # its lexicon counts the analyses of each word with each tag
    templates: Templates
    values: Vocabulary  # of attributes
    features: KeyTable
    table: Array  # (features, factors), from `padded_weights`
    scale: float

    def new_cache(self) -> PairCache:
        return PairCache(self._describe_pairs)

    def analyse(self, batch: Batch, tag: Ids, cache: PairCache) -> Ids:
        """Return each word's analysis, given its tag."""
        analyses, templates, table = self.analyses, self.templates, self.table
        pair, (_, own_sums, usual, is_settled, *attributes) = cache.rows(batch.words, tag)
        by_name = dict(zip(templates.joined_attributes, attributes, strict=True))
        analysis, words = usual.take(pair), ids(np.flatnonzero(~is_settled.take(pair)))
        context = Context(words, pair, by_name, batch.bounds, analyses.tags)
        features = self._features(context, templates.joining)
        neighbours = np.stack([context.at(place) for place in templates.agreeing])
        for piece in pieces(len(words), table.shape[1]):
            sums = own_sums.take(pair.take(words[piece]), axis=0)
            add_rows(table, ids(features[:, piece]), sums)
            choose(
                analysis=analysis,
                words=words[piece],
                tags=context.tag[piece],
                neighbours=ids(neighbours[:, piece]),
                sums=sums,
                weights=table,
                scale=self.scale,
                trait_feature=self._trait_feature,
                traits=(analyses.trait_bounds, analyses.trait),
                factored=analyses.factored,
            )
        return ids(analysis)

    def _describe_pairs(self, words: Spans, tag: Array) -> list[Array]:
        """Return for each pair the summed weights of its own features, and its description."""
        templates, table, n = self.templates, self.table, len(words)
        attributes, usual, is_settled = describe(
            to_nfc(words), ids(tag), self.analyses, self.describer, templates, self.values.find
        )
        every = ids(np.arange(n))
        alone = Context(every, every, attributes, ids([0, n]), self.analyses.tags)
        sums = np.zeros((n, table.shape[1]), np.int16)
        add_rows(table, self._features(alone, templates.own), sums)
        joined = (attributes[name] for name in templates.joined_attributes)
        return [ids(np.arange(n + 1)), sums, usual, is_settled, *joined]

    def _features(self, context: Context, conjunctions: list[Conjunction]) -> Ids:
        """Return (conjunctions, words) ids, or -1."""
        found = [self.features.find(context.keys(each)) for each in conjunctions]
        return ids(found).reshape(len(found), len(context.words))

    @cached_property
    def _trait_feature(self) -> Ids:
        shape = len(self.analyses.tags), self.analyses.n_traits
        return self.features.find(trait_keys(self.templates, *shape)).reshape(-1, *shape)

    def save(self) -> Contents:
        return {
            **self.analyses.save(),
            **self.templates.save(),
            **self.describer.lengths.save(),
            **self.describer.lexicon.save(),
            "values": self.values.spans,
            "features": self.features.keys,
            "weights": self.table[1:, : self.analyses.n_factors],
            "scale": self.scale,
        }

    @staticmethod
    def load(fields: Fields, tags: list[str]) -> Analyser:
        analyses, templates = Analyses.load(fields, tags), Templates.load(fields)
        n_cells = len(templates.agreeing) * len(tags) * analyses.n_traits
        require(n_cells <= limits.TABLE_CELLS, "its analyses have too many traits")
        features = load_keys(fields, "features")
        shape = len(features), analyses.n_factors
        weights = fields.integers("weights", shape, -127, 127, np.int8)
        return Analyser(
            analyses=analyses,
            describer=FeatureExtractor(Lexicon.load(fields, analyses.names), Lengths.load(fields)),
            templates=templates,
            values=fields.vocabulary("values"),
            features=features,
            table=padded_weights(weights),
            scale=fields.number("scale", 0, 1),
        )
