"""Model files: named arrays, strings and settings, as npz or as JSON. Loading runs no code."""

import io
import json
import os
import zipfile
from collections.abc import Callable
from itertools import pairwise
from typing import Any, BinaryIO, TypeVar

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Array
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.fields import Contents, DamagedError, Fields, require
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings import END_BYTE, Spans, join
from hmmtag.models.base import About, Model
from hmmtag.streams.output import open_output
from hmmtag.tokenizer.learned import Segmenter

Built = TypeVar("Built")

VERSION = 1
BUNDLED = ("en-pos", "en-ner")
TYPES = ("hmm", "tables", "maxent", "memm", "crf")
_STORED = 1 << 20  # smaller arrays are not compressed, so small models load at once
_TABLE_KEYS = {"format", "version", "type", "order", "smoothing", "alpha", *About._fields}
_TABLE_KEYS |= {"start", "transitions", "final", "emissions", "unknown"}


def save(model: Model, path: str, extra: Contents | None = None) -> None:
    """Write JSON if the name ends in .json, and else npz."""
    contents = {"format": "hmmtag", "version": VERSION, "type": model.type}
    contents |= model.settings() | model.about.save() | model.save()
    contents |= (model.segmenter.save() if model.segmenter else {}) | (extra or {})
    with open_output(path) as stream:
        (_write_json if path.lower().endswith(".json") else _write_npz)(contents, stream, path)


def _write_json(contents: Contents, stream: BinaryIO, path: str) -> None:
    if contents["type"] == "tables":
        from hmmtag.models.hmm.tables import to_mappings

        contents = to_mappings(contents)

    def dump(value: Any) -> str:
        if isinstance(value, dict) and any(isinstance(row, dict) for row in value.values()):
            return (
                "{\n" + ",\n".join(f"    {dump(k)}: {dump(v)}" for k, v in value.items()) + "\n  }"
            )
        spacing = (",", ":") if isinstance(value, np.ndarray) else None
        plain = value.tolist() if isinstance(value, np.ndarray | Spans) else value
        return json.dumps(plain, ensure_ascii=False, allow_nan=False, separators=spacing)

    lines = ",\n".join(f"  {dump(name)}: {dump(value)}" for name, value in contents.items())
    text = f"{{\n{lines}\n}}\n".encode()
    if len(text) > limits.JSON_BYTES:
        raise Error(f"{path}: more than {limits.JSON_BYTES >> 20} MiB of JSON; name it .npz")
    stream.write(text)


def _write_npz(contents: Contents, stream: BinaryIO, path: str) -> None:
    arrays = {k: _packed(v) for k, v in contents.items() if isinstance(v, np.ndarray | Spans)}
    header = json.dumps({name: value for name, value in contents.items() if name not in arrays})
    arrays = {"header": np.frombuffer(header.encode(), np.uint8)} | arrays
    if sum(array.nbytes + 256 for array in arrays.values()) > limits.MODEL_BYTES:
        raise Error(f"{path}: the model would unpack to more than {limits.MODEL_BYTES >> 30} GiB")
    whole = io.BytesIO()  # a zip file is laid out differently on a stream that cannot seek
    with zipfile.ZipFile(whole, "w") as archive:
        for name, array in arrays.items():
            member, data = zipfile.ZipInfo(f"{name}.npy"), io.BytesIO()  # dated 1980
            np.save(data, array, allow_pickle=False)
            is_dense = array.nbytes < _STORED or array.dtype.kind == "f"
            method = zipfile.ZIP_STORED if is_dense else zipfile.ZIP_DEFLATED
            archive.writestr(member, data.getbuffer(), method, 3)
    stream.write(whole.getbuffer())


def _packed(value: Array | Spans) -> Array:
    if isinstance(value, Spans):
        return join(value, END_BYTE).data
    if value.dtype.kind == "i":
        extreme = max(-int(value.min(initial=0)), int(value.max(initial=0)) + 1)
        return np.ascontiguousarray(value, np.min_scalar_type(-extreme))
    return np.ascontiguousarray(value)


def locate(name: str) -> str:
    """Return the path of a bundled model, unless a file has that name."""
    if name in BUNDLED and not os.path.isfile(name):
        return os.path.join(os.path.dirname(os.path.dirname(__file__)), "bundled", f"{name}.npz")
    return name


def load(name: str) -> Model:
    return read(name, _build)


def read(name: str, build: Callable[[Fields], Built]) -> Built:
    """Return what `build` makes of a model file, or raise one line about what is wrong with it."""
    try:
        with open(locate(name), "rb") as stream:
            is_archive = stream.peek(2)[:2] == b"PK"
            contents = _read_npz(stream) if is_archive else _read_json(stream, name)
        require(contents.get("format") == "hmmtag", 'it lacks "format": "hmmtag"')
        version = contents.get("version")
        if isinstance(version, int | float) and version > VERSION:
            raise Error(f"{name}: format version {quote(version)} needs a newer hmmtag; upgrade it")
        Fields(contents).choice("version", (VERSION,))
        if contents.get("type") == "tables" and not is_archive:
            from hmmtag.models.hmm.tables import from_mappings

            for key in [key for key in contents if key not in _TABLE_KEYS and "." not in key][:1]:
                warn(name, f"ignored the key {quote(key)}, which no table has")
            contents = from_mappings(contents)
        return build(Fields(contents))
    except FileNotFoundError:
        raise Error(f"{name}: no such model; the bundled ones are {', '.join(BUNDLED)}") from None
    except OSError as error:
        raise Error(f"{name}: {error.strerror}") from None
    except DamagedError as error:
        raise Error(f"{name}: not a usable model: {error}") from None
    except MemoryError:
        raise Error(f"{name}: the model does not fit in memory") from None


def _build(fields: Fields) -> Model:
    kind, about = fields.choice("type", TYPES), About.load(fields)
    model: Model
    if kind == "tables":
        from hmmtag.models.hmm.tables import Tables

        model = tables = Tables.load(fields)
        about = about._replace(scheme=about.scheme or tables.scheme())
    elif kind != "hmm":
        from hmmtag.models.loglinear.base import LogLinear

        model = LogLinear.load(fields, about.scheme)
    elif fields.choice("smoothing", ("interpolated", "laplace", "none")) == "interpolated":
        from hmmtag.models.hmm.interpolated import Interpolated

        model = Interpolated.load(fields)
    else:
        from hmmtag.models.hmm.additive import Additive

        model = Additive.load(fields)
    require(not about.scheme or SpanTags(model.tags).are_spans, "its tags do not fit its scheme")
    model.about = about
    model.segmenter = Segmenter.load(fields) if "segmenter.cuts.scale" in fields else None
    return model


def _read_npz(stream: BinaryIO) -> Contents:
    arrays = {}
    try:
        seekable = stream if stream.seekable() else io.BytesIO(stream.read(limits.MODEL_BYTES))
        with zipfile.ZipFile(seekable) as archive:
            members = archive.infolist()
            fits = sum(member.file_size for member in members) <= limits.MODEL_BYTES
            require(
                fits and len(members) < 100,
                f"it unpacks to more than {limits.MODEL_BYTES >> 30} GiB, or 100 arrays",
            )
            for member in members:
                # Other methods unpack without regard to the declared size.
                require(
                    member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED),
                    "its compression is not deflate",
                )
                with archive.open(member) as part:
                    arrays[member.filename.removesuffix(".npy")] = _array(
                        part.read(member.file_size)
                    )
        require("header" in arrays and arrays["header"].nbytes < 1 << 20, "it has no header")
        header = json.loads(arrays.pop("header").tobytes())
    except (DamagedError, MemoryError):
        raise
    except Exception:  # zipfile, zlib, numpy and json have a dozen ways to say it
        raise DamagedError("the archive is cut short or damaged") from None
    require(isinstance(header, dict) and not header.keys() & arrays.keys(), "it has no header")
    require(not arrays.keys() & {"format", "version", "type"}, "it has no header")
    return dict(header) | arrays


def _array(data: bytes) -> Array:
    """View npy bytes as an array, without trusting the size in their header."""
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    require(dtype.kind in "iuf", "it holds an array of something other than numbers")
    return np.frombuffer(data, dtype, offset=stream.tell()).reshape(
        shape, order="F" if is_fortran else "C"
    )


def _read_json(stream: BinaryIO, name: str) -> Contents:
    data = stream.read(1 << 16)
    if data.startswith((b"\x1f\x8b", b"BZh", b"\xfd7zXZ")) and stream.seekable():
        from hmmtag.streams.source import Source

        data = Source(name).read_all(limits.JSON_BYTES)
    else:
        data += stream.read(limits.JSON_BYTES)
    require(data.strip(), "the file is empty")
    require(
        len(data) <= limits.JSON_BYTES, f"it is more than {limits.JSON_BYTES >> 20} MiB of JSON"
    )
    require(data.count(b"[") + data.count(b"{") < 1 << 23, "it has too many arrays and objects")
    try:
        contents = json.loads(data, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        problem = f"neither npz nor valid JSON ({error.msg.removesuffix(' at')})"
        raise Error(f"{name}:{error.lineno}: not a usable model: {problem}") from None
    except RecursionError:
        raise DamagedError("its JSON is nested too deeply") from None
    except ValueError:
        raise DamagedError("it is neither npz nor JSON in UTF-8 or UTF-16") from None
    require(isinstance(contents, dict), "its JSON is not an object")
    return dict(contents)


def _without_repeats(pairs: list[tuple[str, Any]]) -> Contents:
    contents = dict(pairs)
    if len(contents) < len(pairs):
        keys = sorted(key for key, _ in pairs)
        twice = next(key for key, following in pairwise(keys) if key == following)
        raise DamagedError(f"the key {quote(twice)} comes twice in one object")
    return contents
