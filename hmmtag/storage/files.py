"""Save and load a pipeline: named arrays, strings and settings. Loading runs no code."""

import io
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import BinaryIO, TypeVar

from hmmtag.core import limits
from hmmtag.core.errors import Error
from hmmtag.core.fields import Contents, Fields, blaming_model, require, under
from hmmtag.core.layout import column_rank
from hmmtag.models.registry import load_model
from hmmtag.pipeline import Pipeline, Stage
from hmmtag.storage.json_form import read_json, write_json
from hmmtag.storage.lookup import locate, no_such_model, parts_of
from hmmtag.storage.migrations import VERSION, migrated
from hmmtag.storage.npz_form import read_npz, write_npz
from hmmtag.streams.compression import MARK_BYTES, compression_of, unpack, without_compression
from hmmtag.streams.output import open_output
from hmmtag.streams.source import PIECE
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.tokenizer.learned import LearnedTokenizer

Built = TypeVar("Built")
_NPZ_MARK = b"PK"


def save(pipeline: Pipeline, path: str, extra: Contents | None = None) -> None:
    """Write JSON if the name ends in .json, and else npz. A last ending such as .gz compresses."""
    is_json = without_compression(path).lower().endswith(".json")
    contents = _contents(pipeline, is_json) | (extra or {})
    write = write_json if is_json else write_npz
    with open_output(path) as stream:
        write(contents, stream, path)


def npz_size(pipeline: Pipeline) -> int:
    """Return the bytes that it would take."""
    stream = io.BytesIO()
    write_npz(_contents(pipeline, is_json=False), stream, pipeline.name)
    return stream.tell()


def _contents(pipeline: Pipeline, is_json: bool) -> Contents:
    first, *others = (_stage_contents(stage, is_json) for stage in pipeline.stages)
    contents = {"format": "hmmtag", "version": VERSION, **first}
    for number, own in enumerate(others, 2):
        contents |= under(f"model{number}", own)
    return contents | pipeline.tokenizer.save()


def _stage_contents(stage: Stage, is_json: bool) -> Contents:
    model, morphology = stage
    contents = {"type": model.type, **model.settings(), **model.metadata.save()}
    contents |= model.save_for_json() if is_json else model.save()
    return contents | (morphology.save() if morphology else {})


def load(name: str) -> Pipeline:
    """Open a model by its file or its name, or several that commas join."""
    first, *others = (read(part, pipeline_of) for part in parts_of(name))
    return first.joined([stage for each in others for stage in each.stages], name)


def pipeline_of(fields: Fields) -> Pipeline:
    (model, morphology), others = _load_stage(fields), list[Stage]()
    while (own := fields.under(f"model{len(others) + 2}")).contents:
        others.append(_load_stage(own))
    tokenizer: Tokenizer | None = LearnedTokenizer.load(fields)
    if not tokenizer:
        from hmmtag.tokenizer.rules import RuleTokenizer

        tokenizer = RuleTokenizer.load(fields, model.words)
    return Pipeline.of(model, tokenizer, morphology=morphology).joined(others, fields.name)


def _load_stage(fields: Fields) -> Stage:
    model = load_model(fields)
    if not fields.under("analyser").contents and not fields.under("lemmatizer").contents:
        return Stage(model)
    from hmmtag.models.morphology.base import Morphology

    stage = Stage(model, Morphology.load(fields, model.tags))
    ranks = list(map(column_rank, stage.columns))
    require(ranks == sorted(set(ranks)), "its columns are out of order")
    return stage


def read(name: str, build: Callable[[Fields], Built]) -> Built:
    """Return what `build` makes of a model file, or raise one line about what is wrong with it."""
    try:
        with blaming_model(name), open(locate(name), "rb") as file:
            stream = _plain(file, name)
            is_json = stream.read(len(_NPZ_MARK)) != _NPZ_MARK
            stream.seek(0)
            contents = read_json(stream, name) if is_json else read_npz(stream)
            require(contents.get("format") == "hmmtag", 'it lacks "format": "hmmtag"')
            return build(migrated(Fields(contents, name, is_json)))
    except FileNotFoundError:
        raise no_such_model(name) from None
    except OSError as error:
        raise Error(f"{name}: {error.strerror}") from None
    except MemoryError:
        raise Error(f"{name}: the model does not fit in memory") from None


def _plain(file: BinaryIO, name: str) -> BinaryIO:
    """Return a stream that can seek: the file, or else its content, up to just past the limits."""
    head = file.read(MARK_BYTES)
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
