"""The components that revise entities: label consistency, and gazetteers."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Ids, ids, joined_bounds
from hmmtag.core.batch import Batch, Block
from hmmtag.core.columns import CONLLU_ENTITY, ENTITY, Prediction, TagSet
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error, UsageError, collect_warnings, quote
from hmmtag.core.layout import Layout
from hmmtag.core.options import RECORD
from hmmtag.core.strings.spans import Spans, concatenated
from hmmtag.entities.consistency import with_consistent_labels
from hmmtag.entities.gazetteer import Gazetteer
from hmmtag.formats.lists import read_gazetteer
from hmmtag.formats.text.prose import RawDocument, read_texts
from hmmtag.models.metadata import Voting
from hmmtag.pipeline.component import Component, DecodeOptions
from hmmtag.pipeline.reader import BatchReader

_NO_ENTITIES = TagSet(["O"], CONLLU_ENTITY, "IOB2", is_column_guessed=True)


class LabelConsistency(Component):
    """A component that gives all mentions of a name in a document the same entity type."""

    requires = provides = (ENTITY,)
    conllu_columns = ()
    needs_whole_documents = True

    def __init__(self, voting: Voting) -> None:
        self.voting = voting

    def requires_confidence(self, batch: Batch) -> tuple[str, ...]:
        return self.requires if batch.has_documents else ()

    def predict(self, batch: Batch, confidence_of: Collection[str]) -> list[Prediction]:
        if not batch.has_documents:
            return []
        return [with_consistent_labels(batch.predictions[ENTITY], batch, self.voting)]


class GazetteerComponent(Component):
    """A component that marks listed names, over a model's entities or in a column of its own."""

    provides = (ENTITY,)

    def __init__(self, gazetteer: Gazetteer, revises: bool) -> None:
        self.gazetteer, self.revises = gazetteer, revises

    @property
    def requires(self) -> tuple[str, ...]:
        return (ENTITY,) if self.revises else ()

    @property
    def conllu_columns(self) -> tuple[str, ...]:
        return () if self.revises else (CONLLU_ENTITY,)

    @property
    def tags(self) -> list[str]:
        return _NO_ENTITIES.names

    def configured(
        self, options: DecodeOptions, dictionary: Dictionary | None, is_first: bool
    ) -> Component:
        if options.keep_tags or options.n_best:
            flag = "--n-best" if options.n_best else "--keep-tags"
            raise UsageError(f"--gazetteer overrides the model's tags, so it cannot go with {flag}")
        return self

    def predict(self, batch: Batch, confidence_of: Collection[str]) -> list[Prediction]:
        if self.revises:
            entities = batch.predictions[ENTITY]
        else:
            confidence = np.ones(len(batch)) if ENTITY in confidence_of else None
            entities = Prediction(_NO_ENTITIES, np.zeros(len(batch), np.int32), confidence)
        return [self.gazetteer.apply(entities, batch)]


def load_gazetteer(
    lists: Sequence[tuple[str, str]], reader: BatchReader, encoding: str | None = None
) -> Gazetteer:
    """Read (type, file) pairs. A name is indexed as split at its spaces, and as tokenized."""
    words, bounds, name_type = [], [], []
    for k, (kind, path) in enumerate(lists):
        if not kind.isprintable() or kind.split() != [kind]:
            raise UsageError.at("--gazetteer", f"the type {quote(kind)} is not one word")
        names = read_gazetteer(path, encoding)
        _check_sizes(names, path)
        split = Batch.of([name.split() for name in names])
        for own_words, own_bounds in (split.words, split.bounds), _tokenized(names, path, reader):
            words.append(own_words)
            bounds.append(own_bounds)
            name_type += [k] * (len(own_bounds) - 1)
    types = [kind for kind, _ in lists]
    return Gazetteer.of(types, concatenated(words), joined_bounds(bounds), ids(name_type))


def _check_sizes(names: list[str], path: str) -> None:
    for name in names:
        if len(name.split()) > limits.NAME_WORDS or len(name.encode()) > limits.WORD_BYTES:
            limit = f"{limits.NAME_WORDS} words or {limits.WORD_BYTES >> 10} KiB"
            raise Error.at(path, f"the name {quote(name)} has over {limit}; give one on each line")


def _tokenized(names: list[str], path: str, reader: BatchReader) -> tuple[Spans, Ids]:
    """Return the words of the names, and the bounds of each name."""
    block = Block(path, 1, 1, b"", Layout(documents=RECORD))
    with collect_warnings():  # they would be about prose
        batch = reader.tokenize(read_texts(block, [RawDocument("", name, 0) for name in names]))
    return batch.words, ids(np.unique(batch.bounds[batch.document_bounds()]))
