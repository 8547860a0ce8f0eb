"""One model's answer for a batch: all that a format needs to write it."""

from typing import NamedTuple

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
