"""Save and load a pipeline: named arrays, strings and settings. Loading runs no code."""

import io
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import BinaryIO, TypeVar

from hmmtag.core import limits
from hmmtag.core.errors import Error
from hmmtag.core.fields import Contents, DamagedError, Fields, require
from hmmtag.models.registry import load_model
from hmmtag.pipeline import Pipeline
from hmmtag.storage.json_form import read_json, write_json
from hmmtag.storage.migrations import VERSION, migrated
from hmmtag.storage.npz_form import read_npz, write_npz
from hmmtag.storage.places import BUNDLED, locate
from hmmtag.streams.compression import MARK_BYTES, compression_of, unpack, without_compression
from hmmtag.streams.output import open_output
from hmmtag.streams.source import PIECE
from hmmtag.tokenizer.learned import LearnedTokenizer
from hmmtag.tokenizer.rules import RuleTokenizer

Built = TypeVar("Built")
_NPZ_MARK = b"PK"


def save(pipeline: Pipeline, path: str, extra: Contents | None = None) -> None:
    """Write JSON if the name ends in .json, and else npz. A last ending such as .gz compresses."""
    model, is_json = pipeline.model, without_compression(path).lower().endswith(".json")
    contents = {"format": "hmmtag", "version": VERSION, "type": model.type}
    contents |= model.settings() | model.about.save()
    contents |= model.save_for_json() if is_json else model.save()
    contents |= pipeline.tokenizer.save() | (extra or {})
    write = write_json if is_json else write_npz
    with open_output(path) as stream:
        write(contents, stream, path)


def load(name: str) -> Pipeline:
    """Open a model file, or a bundled model."""
    return read(name, pipeline_of)


def pipeline_of(fields: Fields) -> Pipeline:
    model = load_model(fields)
    tokenizer = LearnedTokenizer.load(fields) or RuleTokenizer.load(fields, model.words)
    return Pipeline.of(model, tokenizer, fields.name)


def read(name: str, build: Callable[[Fields], Built]) -> Built:
    """Return what `build` makes of a model file, or raise one line about what is wrong with it."""
    try:
        with open(locate(name), "rb") as file:
            stream = _plain(file, name)
            is_json = stream.read(len(_NPZ_MARK)) != _NPZ_MARK
            stream.seek(0)
            contents = read_json(stream, name) if is_json else read_npz(stream)
        require(contents.get("format") == "hmmtag", 'it lacks "format": "hmmtag"')
        return build(migrated(Fields(contents, name, is_json)))
    except FileNotFoundError:
        raise Error(f"{name}: no such model; the bundled ones are {', '.join(BUNDLED)}") from None
    except OSError as error:
        raise Error(f"{name}: {error.strerror}") from None
    except DamagedError as error:
        raise Error(f"{name}: not a usable model: {error}") from None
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
