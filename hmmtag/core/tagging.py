"""One model's answer for a batch: all that a format needs to write it."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Floats, Ids

NO_PATH = -1  # the probability of a rank that no path fills


class TagSet(NamedTuple):
    names: list[str]
    column: str  # where CoNLL-U holds them
    scheme: str | None = None  # if they mark entities
    is_column_guessed: bool = False  # neither the corpus nor the user named it


class Paths(NamedTuple):
    """The n likeliest tag sequences of each sentence."""

    tags: Ids  # (n, words)
    probabilities: Floats  # (n, sentences) P(path | words), or NO_PATH


class Tagging(NamedTuple):
    tag_set: TagSet
    tags: Ids  # of each word
    confidence: Floats | None = None
    n_best: Paths | None = None

    @staticmethod
    def joined(parts: list["Tagging"]) -> "Tagging":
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
