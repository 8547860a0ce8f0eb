"""An analysis is an XPOS and FEATS that a corpus had together, under one tag."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Floats, Ids, bounds_of, ids, totals
from hmmtag.core.columns import FEATS, XPOS, Prediction, TagSet
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear.factored import Factored

MAX_ANALYSES = 30_000
MAX_FACTORS = 256


@dataclass(frozen=True, eq=False, repr=False)
class Analyses:
    """A trait is what analyses may have in common, such as `Case=Dat`.

    The commonest traits under each tag are its factors, which have weights.
    """

    tags: list[str]
    tag: Ids  # of each analysis, rising
    values: dict[str, Spans]  # of each, by column
    count: Floats
    trait_bounds: Ids
    trait: Ids
    factor_bounds: Ids
    factor: Ids

    def __len__(self) -> int:
        return len(self.tag)

    @cached_property
    def names(self) -> list[str]:
        """What a lexicon calls them."""
        return list(map(str, range(len(self))))

    @property
    def n_traits(self) -> int:
        return int(self.trait.max()) + 1

    @property
    def n_factors(self) -> int:
        return int(self.factor.max()) + 1

    @cached_property
    def factored(self) -> Factored:
        return Factored(
            group=self.tag,
            group_bounds=bounds_of(np.bincount(self.tag)),
            bounds=self.factor_bounds,
            factor=self.factor,
            log_prior=np.log(self.count / totals(self.tag, self.count)[self.tag]),
        )

    @cached_property
    def only(self) -> Ids:
        """The analysis of each tag that has no other, and else -1."""
        bounds = self.factored.group_bounds
        return ids(np.where(np.diff(bounds) == 1, bounds[:-1], -1))

    @cached_property
    def by_column(self) -> list[Prediction]:
        """Each column's value for each analysis."""
        taggings = []
        for column, values in self.values.items():
            names, _ = Vocabulary(values).sorted()
            taggings.append(Prediction(TagSet(names.tolist(), column), names.find(values)))
        return taggings

    def save(self) -> Contents:
        return {
            "columns": list(self.values),
            **self.values,
            "tag": self.tag,
            "count": self.count.astype(np.int64),
            "traits.bounds": self.trait_bounds,
            "traits": self.trait,
            "factors.bounds": self.factor_bounds,
            "factors": self.factor,
        }

    @staticmethod
    def load(fields: Fields, tags: list[str]) -> Analyses:
        tag = fields.integers("tag", (None,), 0, len(tags) - 1)
        is_complete = np.bincount(tag, minlength=len(tags)).all()
        require(is_complete and (np.diff(tag) >= 0).all(), "the analyses do not fit the tags")
        require(len(tag) <= MAX_ANALYSES, "it has too many analyses")
        columns = fields.names("columns", (XPOS, FEATS))
        values = {column: fields.strings(column) for column in columns}
        for each in values.values():
            require(len(each) == len(tag) and each.sizes.all(), "an analysis lacks a value")
        trait = fields.integers("traits", (None,), 0, limits.TABLE_CELLS)
        factor = fields.integers("factors", (None,), 0, MAX_FACTORS - 1)
        return Analyses(
            tags=tags,
            tag=tag,
            values=values,
            count=fields.floats("count", (len(tag),), 1),
            trait_bounds=fields.bounds("traits.bounds", len(tag), len(trait)),
            trait=trait,
            factor_bounds=fields.bounds("factors.bounds", len(tag), len(factor)),
            factor=factor,
        )
