"""Columns: their names and order, and the predictions that fill them."""

from __future__ import annotations

from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Floats, Ids, ids
from hmmtag.core.errors import UsageError, listed
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.spans import Spans, Vocabulary

CONLLU_FIELDS = ("id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc")

# What `train --column all` learns, in the order in which it is written
UPOS, XPOS, FEATS, LEMMA = TREEBANK_COLUMNS = "upos", "xpos", "feats", "lemma"
ALL = "all"
ENTITY = "entity"  # the name of a column whose tags mark entities, wherever a file keeps it
CONLLU_ENTITY = "misc:NER"  # where CoNLL-U keeps it by default
ANALYSIS = "<analysis>"  # XPOS and FEATS as one id, for the lemmatizer. It is never written

UNIVERSAL_TAGS = """ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB
    X""".split()  # noqa: SIM905

# Columns of an input that have no name in CoNLL-U
TAG = "tag"
PREDICTED = "predicted"  # by another system, for `eval --predicted-column`

NO_PATH = -1  # the probability of a rank that no path fills


def column_rank(name: str) -> int:
    """Order the columns of a pipeline: those of a treebank, then any others, then entities."""
    first = name.partition("+")[0]
    if first in TREEBANK_COLUMNS:
        return TREEBANK_COLUMNS.index(first)
    return len(TREEBANK_COLUMNS) + (2 if name == ENTITY else 1)


def feature_name(k: int) -> str:
    """Name a model's k-th feature column, counting from 0."""
    return f"column{k + 1}"


def is_named_column(column: str | None) -> bool:
    """Whether a column is given by a name, which holds in any file, and not by a number."""
    return column is not None and column != "" and column.isprintable() and not column.isdigit()


def is_conllu_column(column: str | None) -> bool:
    """Whether any file of plain CoNLL-U has a column of this name."""
    if column is None:
        return False
    return column.startswith("misc:") or set(column.split("+")) <= set(CONLLU_FIELDS)


def is_column_list(column: str | None) -> bool:
    """Whether a value of `--column` is `all` or a list, and not one column."""
    return column is not None and (column == ALL or "," in column)


def select_columns(column: str, available: Collection[str], owner: str) -> tuple[str, ...]:
    """Parse `--column` as `all` or as names of the columns that `owner` has. Sort them by rank."""
    by_lowercase = {name.lower(): name for name in available}
    names = list(available) if column == ALL else column.split(",")
    for name in names:
        if name.lower() not in by_lowercase:
            raise no_such_column(name, available, owner)
    selected = dict.fromkeys(by_lowercase[name.lower()] for name in names)
    return tuple(sorted(selected, key=column_rank))


def no_such_column(name: str, available: Collection[str], owner: str) -> UsageError:
    return UsageError(f"{owner} has no column {name}, only {listed(list(available))}")


_span_tags = lru_cache(32)(SpanTags)  # each step that reads entities asks for them


class TagSet(NamedTuple):
    """The values that a predicted column can take, and where CoNLL-U keeps that column."""

    names: list[str]
    column: str  # of CoNLL-U
    scheme: str | None = None  # if the tags mark entities
    is_column_guessed: bool = False  # neither the corpus nor the user named it

    @property
    def name(self) -> str:
        """The name of the column in a pipeline, and in messages."""
        return ENTITY if self.scheme else self.column

    def spans(self) -> SpanTags:
        """Return the role and the type of each tag, in its entity scheme."""
        return _span_tags(tuple(self.names), self.scheme)


class Paths(NamedTuple):
    """The n likeliest tag sequences of each sentence."""

    tags: Ids  # (n, words)
    probabilities: Floats  # (n, sentences) P(path | words), or NO_PATH


class Prediction(NamedTuple):
    """One predicted column of a batch: for each word, an index into a tag set."""

    tag_set: TagSet
    tags: Ids
    confidence: Floats | None = None
    n_best: Paths | None = None

    @property
    def name(self) -> str:
        return self.tag_set.name

    def values(self) -> Spans:
        """Return each word's tag as a string."""
        return Spans.of(self.tag_set.names)[self.tags]

    def overridden_by(self, given: Spans) -> Prediction:
        """Take each word's given value, unless that is blank."""
        names, is_blank = Vocabulary(Spans.of(self.tag_set.names)), given.equal("_")
        is_given, tags = ~is_blank & (given.sizes > 0), self.tags.copy()
        tags[is_given] = names.add(given[is_given])
        return Prediction(self.tag_set._replace(names=names.tolist()), tags)

    def part(self, sentences: slice, words: slice) -> Prediction:
        """Return the prediction for a run of sentences, which have these words."""
        tag_set, tags, paths = self.tag_set, self.tags[words], self.n_best
        if tag_set.column == LEMMA and not paths:  # a writer's work grows with the tag set
            used, rank = np.unique(tags, return_inverse=True)
            tag_set = tag_set._replace(names=[tag_set.names[k] for k in used.tolist()])
            tags = ids(rank)
        return Prediction(
            tag_set=tag_set,
            tags=tags,
            confidence=None if self.confidence is None else self.confidence[words],
            n_best=paths and Paths(paths.tags[:, words], paths.probabilities[:, sentences]),
        )

    @staticmethod
    def joined(parts: list[Prediction]) -> Prediction:
        """Concatenate predictions that have one tag set."""
        if len(parts) == 1:
            return parts[0]
        confidences = [part.confidence for part in parts if part.confidence is not None]
        paths = [part.n_best for part in parts if part.n_best]
        return Prediction(
            tag_set=parts[0].tag_set,
            tags=np.concatenate([part.tags for part in parts]),
            confidence=np.concatenate(confidences) if confidences else None,
            n_best=Paths(*map(np.hstack, zip(*paths, strict=True))) if paths else None,
        )
