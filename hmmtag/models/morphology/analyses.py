"""The inventory of morphological analyses: the XPOS and FEATS that occur together with each tag."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Floats, Ids, bounds_of, ids, totals
from hmmtag.core.columns import FEATS, XPOS, Prediction, TagSet
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear.classifier import FactoredOutcomes

MAX_ANALYSES = 30_000
MAX_FACTORS = 256


@dataclass(frozen=True, eq=False, repr=False)
class Analyses:
    """The morphological analyses of a corpus, each a tag with its XPOS and FEATS.

    A subtag is a part that analyses may share, such as `Case=Dat`. The most frequent subtags of
    each tag are its factors, which have weights.
    """

    tags: list[str]
    tag: Ids  # of each analysis, ascending
    values: dict[str, Spans]  # of each, by column
    count: Floats
    subtag_bounds: Ids  # of each one's row in `subtag`
    subtag: Ids
    factor_bounds: Ids  # and in `factor`
    factor: Ids

    def __len__(self) -> int:
        return len(self.tag)

    @cached_property
    def names(self) -> list[str]:
        """The names of the analyses as the tags of a lexicon."""
        return list(map(str, range(len(self))))

    @cached_property
    def tag_names(self) -> Spans:
        return Spans.of(self.tags)

    @property
    def n_subtags(self) -> int:
        return int(self.subtag.max()) + 1

    @property
    def n_factors(self) -> int:
        return int(self.factor.max()) + 1

    @cached_property
    def factored(self) -> FactoredOutcomes:
        return FactoredOutcomes(
            group=self.tag,
            group_bounds=bounds_of(np.bincount(self.tag)),
            bounds=self.factor_bounds,
            factor=self.factor,
            log_prior=np.log(self.count / totals(self.tag, self.count)[self.tag]),
        )

    @cached_property
    def only_analysis(self) -> Ids:
        """Each tag's analysis if it has just one, and otherwise -1."""
        bounds = self.factored.group_bounds
        return ids(np.where(np.diff(bounds) == 1, bounds[:-1], -1))

    @cached_property
    def by_column(self) -> list[Prediction]:
        """Each column's value for each analysis."""
        predictions = []
        for column, values in self.values.items():
            names, _ = Vocabulary(values).sorted()
            predictions.append(Prediction(TagSet(names.tolist(), column), names.find(values)))
        return predictions

    def save(self) -> Contents:
        return {
            "columns": list(self.values),
            **self.values,
            "tag": self.tag,
            "count": self.count.astype(np.int64),
            "traits.bounds": self.subtag_bounds,
            "traits": self.subtag,
            "factors.bounds": self.factor_bounds,
            "factors": self.factor,
        }

    @staticmethod
    def load(fields: Fields, tags: list[str]) -> Analyses:
        tag = fields.integers("tag", (None,), 0, len(tags) - 1)
        is_complete = np.bincount(tag, minlength=len(tags)).all()
        require(is_complete and (np.diff(tag) >= 0).all(), "the analyses do not match the tags")
        require(len(tag) <= MAX_ANALYSES, "there are too many analyses")
        columns = fields.names("columns", (XPOS, FEATS))
        values = {column: fields.strings(column) for column in columns}
        for each in values.values():
            require(len(each) == len(tag) and each.sizes.all(), "an analysis lacks a value")
        subtag = fields.integers("traits", (None,), 0, limits.TABLE_CELLS)
        factor = fields.integers("factors", (None,), 0, MAX_FACTORS - 1)
        return Analyses(
            tags=tags,
            tag=tag,
            values=values,
            count=fields.floats("count", (len(tag),), 1),
            subtag_bounds=fields.bounds("traits.bounds", len(tag), len(subtag)),
            subtag=subtag,
            factor_bounds=fields.bounds("factors.bounds", len(tag), len(factor)),
            factor=factor,
        )
