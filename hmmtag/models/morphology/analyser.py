"""XPOS and FEATS, chosen together under each word's tag, so that the three always agree."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Ids, ids, pieces
from hmmtag.core.batch import Batch
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.keys import load_keys, save_keys
from hmmtag.core.strings import Vocabulary
from hmmtag.linear._weights import add_rows
from hmmtag.linear.classifier import Classifier
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.morphology._choice import choose
from hmmtag.models.morphology.analyses import Analyses
from hmmtag.models.morphology.context import Context, Templates, describe, trait_keys
from hmmtag.models.word_features import Describer, Lengths


@dataclass(frozen=True, eq=False, repr=False)
class Analyser:
    """A MEMM with factored outcomes, decoded greedily.

    P(analysis | tag, context) is proportional to P(analysis | tag) * exp(its factors' scores)
    """

    analyses: Analyses
    describer: Describer  # its lexicon counts the analyses of each word with each tag
    templates: Templates
    values: Vocabulary  # of attributes
    classifier: Classifier  # its features are keys, and its classes factors

    def analyse(self, batch: Batch, tag: Ids) -> Ids:
        """Return each word's analysis, given its tag."""
        analyses, templates, classifier = self.analyses, self.templates, self.classifier
        attributes, usual, is_settled = describe(
            batch.words, tag, analyses.tags, self.describer, templates, self.values.find
        )
        only = analyses.only.take(tag)
        analysis = np.maximum(usual, only)
        words = ids(np.flatnonzero(~is_settled & (only < 0)))
        context = Context(words, attributes, batch.bounds, analyses.tags)
        features = np.stack([classifier.features.find(keys) for keys in context.keys(templates)])
        neighbours = np.stack([context.at(place) for place in templates.agreeing])
        width = classifier.table.shape[1]
        for piece in pieces(len(words), width):
            sums = np.zeros((len(words[piece]), width), np.int16)
            add_rows(classifier.table, ids(features[:, piece]), sums)
            choose(
                analysis=analysis,
                words=words[piece],
                tags=context.tag[piece],
                neighbours=ids(neighbours[:, piece]),
                sums=sums,
                weights=classifier.table,
                scale=classifier.scale,
                trait_feature=self._trait_feature,
                traits=(analyses.trait_bounds, analyses.trait),
                factored=analyses.factored,
            )
        return analysis

    @cached_property
    def _trait_feature(self) -> Ids:
        shape = len(self.analyses.tags), self.analyses.n_traits
        return self.classifier.features.find(trait_keys(self.templates, *shape)).reshape(-1, *shape)

    def save(self) -> Contents:
        return {
            **self.analyses.save(),
            **self.templates.save(),
            **self.describer.lengths.save(),
            **self.describer.lexicon.save(),
            "values": self.values.spans,
            "features": save_keys(self.classifier.features),
            "weights": self.classifier.weights,
            "scale": self.classifier.scale,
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
            describer=Describer(Lexicon.load(fields, analyses.names), Lengths.load(fields)),
            templates=templates,
            values=fields.vocabulary("values"),
            classifier=Classifier.of(features, weights, fields.number("scale", 0, 1)),
        )
