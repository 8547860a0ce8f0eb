"""Read the lists of `tag --gazetteer`, and make room for their names in a pipeline."""

from collections.abc import Sequence

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Ids, ids, joined_bounds
from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, UsageError, collect_warnings, quote
from hmmtag.core.layout import ENTITY, RECORD, Layout
from hmmtag.core.strings.spans import Spans, Vocabulary, concatenated
from hmmtag.decoding import DecodeOptions
from hmmtag.entities.listed import Gazetteer
from hmmtag.formats.lists import read_gazetteer
from hmmtag.formats.prose import Text, read_texts
from hmmtag.models.hmm.parameters import Parameters
from hmmtag.models.hmm.tables import Tables
from hmmtag.models.metadata import Metadata
from hmmtag.pipeline import Pipeline, Reader, Stage

ONLY_OUTSIDE = ["O"]


def with_gazetteers(
    pipeline: Pipeline,
    decoding: DecodeOptions,
    lists: Sequence[tuple[str, str]],
    encoding: str | None = None,
) -> tuple[Pipeline, DecodeOptions]:
    """Take pairs of a type and a file."""
    if not lists:
        return pipeline, decoding
    return _with_entities(pipeline), decoding._replace(gazetteer=_read(lists, pipeline, encoding))


def _read(lists: Sequence[tuple[str, str]], pipeline: Pipeline, encoding: str | None) -> Gazetteer:
    """Each name is sought as its spaces cut it, and as the model's tokenizer does."""
    words, bounds, own_type = [], [], []
    for k, (kind, path) in enumerate(lists):
        if not kind.isprintable() or kind.split() != [kind]:
            raise UsageError(f"--gazetteer: the type {quote(kind)} is not one word")
        names = read_gazetteer(path, encoding)
        _check_sizes(names, path)
        spaced = Batch.of([name.split() for name in names])
        for own_words, own_bounds in (spaced.words, spaced.bounds), _cut(names, path, pipeline):
            words.append(own_words)
            bounds.append(own_bounds)
            own_type += [k] * (len(own_bounds) - 1)
    types = [kind for kind, _ in lists]
    return Gazetteer.of(types, concatenated(words), joined_bounds(bounds), ids(own_type))


def _check_sizes(names: list[str], path: str) -> None:
    for name in names:
        if len(name.split()) > limits.NAME_WORDS or len(name.encode()) > limits.WORD_BYTES:
            most = f"{limits.NAME_WORDS} words or {limits.WORD_BYTES >> 10} KiB"
            raise Error(f"{path}: the name {quote(name)} has over {most}; give one on each line")


def _cut(names: list[str], path: str, pipeline: Pipeline) -> tuple[Spans, Ids]:
    block = Block(path, 1, 1, b"", Layout("lists", documents=RECORD))
    with collect_warnings():  # they would be about prose
        chunks = read_texts(block, [Text("", name, 0) for name in names])
        batch = Reader(pipeline.tokenizer).cut(chunks)
    return batch.words, ids(np.unique(batch.bounds[batch.document_bounds()]))


def _with_entities(pipeline: Pipeline) -> Pipeline:
    """If it has none, join it to a model that finds no entity."""
    if ENTITY in pipeline.columns:
        return pipeline
    always = Parameters(np.ones(1), np.ones((1, 1)), None, np.ones((1, 1)))
    outside = Tables(
        states=ONLY_OUTSIDE,
        symbols=Vocabulary(),
        parameters=always,
        metadata=Metadata(scheme="IOB2"),
    )
    return pipeline.joined([Stage(outside)], pipeline.name)


def as_loaded(pipeline: Pipeline) -> Pipeline:
    """Take that model out again."""
    added = ONLY_OUTSIDE, "IOB2"
    own = (s for s in pipeline.stages if (s.model.tags, s.model.metadata.scheme) != added)
    return pipeline._replace(stages=tuple(own))
