"""Save and load a pipeline: named arrays, strings and settings. Loading runs no code."""

import io
from collections.abc import Callable
from functools import partial
from itertools import chain, count
from pkgutil import resolve_name
from typing import BinaryIO, TypeVar

from hmmtag.core import limits
from hmmtag.core.columns import TREEBANK_COLUMNS, column_rank
from hmmtag.core.errors import Error
from hmmtag.core.fields import Contents, Fields, model_errors, require, under
from hmmtag.models.base import Model
from hmmtag.models.registry import load_model
from hmmtag.pipeline.component import Component
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.pipeline.tagger import SequenceTagger
from hmmtag.storage.lookup import locate, no_such_model, split_model_names
from hmmtag.storage.migrations import VERSION, migrated
from hmmtag.storage.serialization import read_json, read_npz, write_json, write_npz
from hmmtag.streams.compression import MAGIC_BYTES, compression_of, unpack, without_compression
from hmmtag.streams.output import open_output
from hmmtag.streams.source import PIECE
from hmmtag.tokenizer.tokenizer import LearnedTokenizer, Tokenizer

Built = TypeVar("Built")
_NPZ_MARK = b"PK"

# The components that a file can hold after each model, by key. They are given by name, so that a
# model without them starts sooner.
COMPONENTS = {
    "analyser": "hmmtag.pipeline.morphology.AnalyserComponent",
    "lemmatizer": "hmmtag.pipeline.morphology.LemmatizerComponent",
}


def save(pipeline: Pipeline, path: str, extra: Contents | None = None) -> None:
    """Write JSON if the name ends in .json, and else npz. A further .gz or the like compresses."""
    is_json = without_compression(path).lower().endswith(".json")
    contents = _contents(pipeline, is_json) | (extra or {})
    write = write_json if is_json else write_npz
    with open_output(path) as stream:
        write(contents, stream, path)


def npz_size(pipeline: Pipeline) -> int:
    """Return the size of the pipeline's npz file, in bytes."""
    stream = io.BytesIO()
    write_npz(_contents(pipeline, is_json=False), stream, pipeline.name)
    return stream.tell()


def _contents(pipeline: Pipeline, is_json: bool) -> Contents:
    first, *others = (_stage_contents(*stage, is_json) for stage in pipeline.stages)
    contents = {"format": "hmmtag", "version": VERSION, **first}
    for number, own in enumerate(others, 2):
        contents |= under(f"model{number}", own)
    return contents | pipeline.tokenizer.save()


def _stage_contents(tagger: SequenceTagger, following: list[Component], is_json: bool) -> Contents:
    model = tagger.model
    contents = {"type": model.type, **model.settings(), **model.metadata.save()}
    contents |= model.save_for_json() if is_json else model.save()
    for component in following:
        contents |= under(component.key, component.save())
    return contents


def load(name: str) -> Pipeline:
    """Open a model by its file or its name, or several that commas join."""
    first, *others = (read(part, pipeline_of) for part in split_model_names(name))
    return first.joined((each for other in others for each in other.components), name)


def pipeline_of(fields: Fields) -> Pipeline:
    model, following = _load_stage(fields)
    others: list[Component] = []
    for number in count(2):
        if not (own := fields.under(f"model{number}")).contents:
            break
        other, its_following = _load_stage(own)
        others += [SequenceTagger(other), *its_following]
    tokenizer: Tokenizer | None = LearnedTokenizer.load(fields)
    if not tokenizer:
        from hmmtag.tokenizer.rules import RuleTokenizer

        tokenizer = RuleTokenizer.load(fields, model.words)
    return Pipeline.of(model, tokenizer, following).joined(others, fields.name)


def _load_stage(fields: Fields) -> tuple[Model, list[Component]]:
    """Load a model, and the components that follow its tagger."""
    model, following = load_model(fields), list[Component]()
    for key, path in COMPONENTS.items():
        if (own := fields.under(key)).contents:
            component_class: type[Component] = resolve_name(path)
            following.append(component_class.load(own, model, following))
    columns = [model.tag_set.name, *(name for each in following for name in each.provides)]
    ranks = [column_rank(name) for name in columns if name in (columns[0], *TREEBANK_COLUMNS)]
    require(ranks == sorted(set(ranks)), "its columns are out of order")
    return model, following


def read(name: str, build: Callable[[Fields], Built]) -> Built:
    """Return what `build` makes of a model file, or raise one line about what is wrong with it."""
    try:
        with model_errors(name), open(locate(name), "rb") as file:
            stream = _seekable(file, name)
            is_json = stream.read(len(_NPZ_MARK)) != _NPZ_MARK
            stream.seek(0)
            contents = read_json(stream, name) if is_json else read_npz(stream)
            require(contents.get("format") == "hmmtag", 'it lacks "format": "hmmtag"')
            return build(migrated(Fields(contents, name, is_json)))
    except FileNotFoundError:
        raise no_such_model(name) from None
    except OSError as error:
        raise Error.at(name, f"{error.strerror}") from None
    except MemoryError:
        raise Error.at(name, "the model does not fit in memory") from None


def _seekable(file: BinaryIO, name: str) -> BinaryIO:
    """Return a stream that can seek: the file, or else its content, up to just past the limits."""
    head = file.read(MAGIC_BYTES)
    compression = compression_of(head)
    if not compression and file.seekable():
        file.seek(0)
        return file
    pieces = chain([head], iter(partial(file.read, PIECE), b""))
    whole, opening = io.BytesIO(), b""
    for piece in unpack(compression, head, file, name) if compression else pieces:
        whole.write(piece)
        opening = opening or piece[: len(_NPZ_MARK)]
        if whole.tell() > (limits.MODEL_BYTES if opening == _NPZ_MARK else limits.JSON_BYTES):
            break
    whole.seek(0)
    return whole
