"""The two serializations of a model's contents: npz and JSON.

An npz file is a zip archive of NumPy arrays. Whatever is not an array is stored as JSON in the
array `header`. A JSON file is one object, with a line for each key. Both readers treat the file as
untrusted: they run no code, and bound the memory that it can claim.
"""

import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from typing import IO, Any, BinaryIO

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Array
from hmmtag.core.errors import Error, quote
from hmmtag.core.fields import Contents, DamagedError, LazyArray, require
from hmmtag.core.strings.spans import END_BYTE, Spans, join

MIN_COMPRESSED_BYTES = 1 << 20  # smaller arrays are not compressed, so small models load at once
MAX_ARRAYS = 400
MAX_HEADER_BYTES = 1 << 20
MAX_JSON_CONTAINERS = 1 << 23  # arrays and objects

_ZIP_ENTRY_SIGNATURE = b"PK\x01\x02"


def write_npz(contents: Contents, stream: BinaryIO, path: str) -> None:
    """Write an npz archive. Equal contents give equal bytes. `path` is only for messages."""
    arrays = {
        name: _compact_array(value)
        for name, value in contents.items()
        if isinstance(value, np.ndarray | Spans)
    }
    header = json.dumps({name: value for name, value in contents.items() if name not in arrays})
    arrays = {"header": np.frombuffer(header.encode(), np.uint8)} | arrays
    if sum(array.nbytes + 256 for array in arrays.values()) > limits.MODEL_BYTES:
        raise Error.at(path, f"the model would unpack to more than {limits.MODEL_BYTES >> 30} GiB")
    buffer = io.BytesIO()  # a zip file is laid out differently on a stream that cannot seek
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            member, data = zipfile.ZipInfo(f"{name}.npy"), io.BytesIO()  # dated 1980
            member.create_system = 3  # Unix, so that Windows writes the same bytes
            np.save(data, array, allow_pickle=False)
            # Floats compress badly.
            is_stored = array.nbytes < MIN_COMPRESSED_BYTES or array.dtype.kind == "f"
            method = zipfile.ZIP_STORED if is_stored else zipfile.ZIP_DEFLATED
            archive.writestr(member, data.getbuffer(), method, compresslevel=5)
    stream.write(buffer.getbuffer())


def _compact_array(value: Array | Spans) -> Array:
    """Return strings as NUL-terminated bytes, and integers in the narrowest signed type."""
    if isinstance(value, Spans):
        return join(value, END_BYTE).data
    if value.dtype.kind == "i":
        extreme = max(-int(value.min(initial=0)), int(value.max(initial=0)) + 1)
        return np.ascontiguousarray(value, np.min_scalar_type(-extreme))
    return np.ascontiguousarray(value)


def read_npz(stream: BinaryIO) -> Contents:
    """Return the contents of an npz archive, in which each large array is a `LazyArray`."""
    with _archive_errors():
        arrays = _read_arrays(stream)
        has_header = "header" in arrays and arrays["header"].nbytes < MAX_HEADER_BYTES
        require(has_header, "it has no header")
        header = json.loads(arrays.pop("header").tobytes())
    require(isinstance(header, dict) and not header.keys() & arrays.keys(), "it has no header")
    require(not arrays.keys() & {"format", "version", "type"}, "it has no header")
    return dict(header) | arrays


def _read_arrays(stream: BinaryIO) -> Contents:
    too_large = f"it unpacks to more than {limits.MODEL_BYTES >> 30} GiB, or {MAX_ARRAYS} arrays"
    require(not _has_huge_directory(stream), too_large)
    archive = zipfile.ZipFile(stream)
    members = archive.infolist()
    require(len(members) < MAX_ARRAYS, too_large)
    require(sum(member.file_size for member in members) <= limits.MODEL_BYTES, too_large)
    arrays: Contents = {}
    for member in members:
        is_deflated = member.compress_type == zipfile.ZIP_DEFLATED
        is_stored = member.compress_type == zipfile.ZIP_STORED
        require(is_deflated or is_stored, "its compression is not deflate")
        name = member.filename.removesuffix(".npy")
        with archive.open(member) as file:  # which leaves `stream` at the member's data
            if is_deflated and member.file_size >= MIN_COMPRESSED_BYTES:
                deflated = stream.read(min(member.compress_size, 2 * member.file_size))
                arrays[name] = LazyArray(partial(_inflate_array, deflated, member))
            else:
                arrays[name] = _read_array(file, member.file_size)
    return arrays


def _has_huge_directory(stream: BinaryIO) -> bool:
    """Detect millions of entries, for each of which `zipfile` would build an object at once."""
    if stream.seek(0, io.SEEK_END) < 32 << 20:  # too small to hold them
        return False
    stream.seek(0)
    buffers = iter(partial(stream.read, 1 << 20), b"")
    return sum(buffer.count(_ZIP_ENTRY_SIGNATURE) for buffer in buffers) > 100_000


def _inflate_array(deflated: bytes, member: zipfile.ZipInfo) -> Array:
    with _archive_errors(), zipfile.ZipExtFile(io.BytesIO(deflated), "r", member) as file:
        return _read_array(file, member.file_size)


def _read_array(file: IO[bytes] | zipfile.ZipExtFile, size: int) -> Array:
    """Read an npy member. Unlike `np.load`, allocate nothing for the shape that it declares."""
    data = file.read(size)  # without a size, `zipfile` would inflate past the declared one
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    require(dtype.kind in "iuf", "it holds an array of something other than numbers")
    flat = np.frombuffer(data, dtype, offset=stream.tell())
    return flat.reshape(shape, order="F" if is_fortran else "C")


@contextmanager
def _archive_errors() -> Iterator[None]:
    try:
        yield
    except (DamagedError, MemoryError):
        raise
    except Exception:  # zipfile, zlib, NumPy and json raise a dozen types for damaged input
        raise DamagedError("the archive is truncated or damaged") from None


def write_json(contents: Contents, stream: BinaryIO, path: str) -> None:
    """Write one JSON object, with a line for each key. `path` is only for messages."""
    lines = ",\n".join(f"  {_dump(name)}: {_dump(value)}" for name, value in contents.items())
    text = f"{{\n{lines}\n}}\n".encode()
    if len(text) > limits.JSON_BYTES:
        raise Error.at(path, f"more than {limits.JSON_BYTES >> 20} MiB of JSON; name it .npz")
    stream.write(text)


def _dump(value: Any) -> str:
    """Return a value as one line of JSON, or a dictionary of dictionaries as a line for each."""
    if isinstance(value, dict) and any(isinstance(row, dict) for row in value.values()):
        rows = ",\n".join(f"    {_dump(name)}: {_dump(row)}" for name, row in value.items())
        return f"{{\n{rows}\n  }}"
    separators = (",", ":") if isinstance(value, np.ndarray) else None
    plain = value.tolist() if isinstance(value, np.ndarray | Spans) else value
    return json.dumps(plain, ensure_ascii=False, allow_nan=False, separators=separators)


def read_json(stream: BinaryIO, name: str) -> Contents:
    """Return the contents of a JSON model file. `name` is only for messages."""
    data = stream.read(limits.JSON_BYTES + 1)
    require(data.strip(), "the file is empty")
    if len(data) > limits.JSON_BYTES:
        raise DamagedError(f"it is more than {limits.JSON_BYTES >> 20} MiB of JSON")
    n_containers = data.count(b"[") + data.count(b"{")
    require(n_containers < MAX_JSON_CONTAINERS, "it has too many arrays and objects")
    try:
        contents = json.loads(data, object_pairs_hook=_dict_of_unique_keys)
    except json.JSONDecodeError as error:
        problem = f"neither npz nor valid JSON ({error.msg.removesuffix(' at')})"
        raise Error.at(f"{name}:{error.lineno}", f"not a usable model: {problem}") from None
    except RecursionError:
        raise DamagedError("its JSON is nested too deeply") from None
    except ValueError:
        raise DamagedError("it is neither npz nor JSON in UTF-8 or UTF-16") from None
    require(isinstance(contents, dict), "its JSON is not an object")
    return dict(contents)


def _dict_of_unique_keys(pairs: list[tuple[str, Any]]) -> Contents:
    contents = dict(pairs)
    if len(contents) < len(pairs):
        keys = sorted(key for key, _ in pairs)
        duplicate = next(key for key, following in pairwise(keys) if key == following)
        raise DamagedError(f"the key {quote(duplicate)} comes twice in one object")
    return contents
