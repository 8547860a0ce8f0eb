"""The answer for a batch: all that a format needs to write it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Floats, Ids, ids
from hmmtag.core.layout import ENTITY, LEMMA
from hmmtag.core.strings.spans import Spans, Vocabulary

NO_PATH = -1  # the probability of a rank that no path fills


class TagSet(NamedTuple):
    names: list[str]
    column: str  # where CoNLL-U holds them
    scheme: str | None = None  # if they mark entities
    is_column_guessed: bool = False  # neither the corpus nor the user named it

    @property
    def name(self) -> str:
        """What users call the column."""
        return ENTITY if self.scheme else self.column


class Paths(NamedTuple):
    """The n likeliest tag sequences of each sentence."""

    tags: Ids  # (n, words)
    probabilities: Floats  # (n, sentences) P(path | words), or NO_PATH


class Tagging(NamedTuple):
    """One column. The first of a pipeline's holds the others."""

    tag_set: TagSet
    tags: Ids  # of each word
    confidence: Floats | None = None
    n_best: Paths | None = None
    others: tuple[Tagging, ...] = ()

    @property
    def name(self) -> str:
        return self.tag_set.name

    @property
    def columns(self) -> tuple[Tagging, ...]:
        return self, *self.others

    @property
    def entities(self) -> Tagging | None:
        """The column that marks them."""
        return next((each for each in self.columns if each.tag_set.scheme), None)

    def overruled_by(self, given: Spans) -> Tagging:
        """Take each word's given value, unless that is blank."""
        names, is_blank = Vocabulary(Spans.of(self.tag_set.names)), given.equal("_")
        is_given, tags = ~is_blank & (given.sizes > 0), self.tags.copy()
        tags[is_given] = names.add(given[is_given])
        return Tagging(self.tag_set._replace(names=names.tolist()), tags)

    def part(self, sentences: slice, words: slice) -> Tagging:
        """Return what concerns some of its sentences, which have these words."""
        tag_set, tags, paths = self.tag_set, self.tags[words], self.n_best
        if tag_set.column == LEMMA and not paths:  # a writer's work grows with the tag set
            used, rank = np.unique(tags, return_inverse=True)
            tag_set = tag_set._replace(names=[tag_set.names[k] for k in used.tolist()])
            tags = ids(rank)
        return Tagging(
            tag_set=tag_set,
            tags=tags,
            confidence=None if self.confidence is None else self.confidence[words],
            n_best=paths and Paths(paths.tags[:, words], paths.probabilities[:, sentences]),
            others=tuple(each.part(sentences, words) for each in self.others),
        )

    @staticmethod
    def joined(parts: list[Tagging]) -> Tagging:
        if len(parts) == 1:
            return parts[0]
        confidences = [part.confidence for part in parts if part.confidence is not None]
        paths = [part.n_best for part in parts if part.n_best]
        return Tagging(
            tag_set=parts[0].tag_set,
            tags=np.concatenate([part.tags for part in parts]),
            confidence=np.concatenate(confidences) if confidences else None,
            n_best=Paths(*map(np.hstack, zip(*paths, strict=True))) if paths else None,
        )
