"""A model's contents as a zip archive of arrays. All else is JSON, in the array `header`."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import BinaryIO

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Array
from hmmtag.core.errors import Error
from hmmtag.core.fields import Contents, DamagedError, Packed, require
from hmmtag.core.strings.spans import END_BYTE, Spans, join
from hmmtag.storage.zip_reader import DEFLATED, STORED, Member, directory

STORED_BYTES = 1 << 20  # smaller arrays are not compressed, so small models load at once
MAX_ARRAYS = 400


def write_npz(contents: Contents, stream: BinaryIO, path: str) -> None:
    import zipfile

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
            is_stored = array.nbytes < STORED_BYTES or array.dtype.kind == "f"  # floats pack badly
            method = STORED if is_stored else DEFLATED
            archive.writestr(member, data.getbuffer(), method, 5)
    stream.write(whole.getbuffer())


def _packed(value: Array | Spans) -> Array:
    if isinstance(value, Spans):
        return join(value, END_BYTE).data
    if value.dtype.kind == "i":  # take the narrowest signed type
        extreme = max(-int(value.min(initial=0)), int(value.max(initial=0)) + 1)
        return np.ascontiguousarray(value, np.min_scalar_type(-extreme))
    return np.ascontiguousarray(value)


def read_npz(stream: BinaryIO) -> Contents:
    with _as_damage():
        arrays = _read_arrays(stream)
        require("header" in arrays and arrays["header"].nbytes < 1 << 20, "it has no header")
        header = json.loads(arrays.pop("header").tobytes())
    require(isinstance(header, dict) and not header.keys() & arrays.keys(), "it has no header")
    require(not arrays.keys() & {"format", "version", "type"}, "it has no header")
    return dict(header) | arrays


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except (DamagedError, MemoryError):
        raise
    except Exception:  # struct, zlib, numpy and json have a dozen ways to say it
        raise DamagedError("the archive is cut short or damaged") from None


def _read_arrays(stream: BinaryIO) -> Contents:
    """Leave the large arrays packed, since a job may not need them."""
    members, arrays = directory(stream, MAX_ARRAYS), {}
    if sum(each.size for each in members) > limits.MODEL_BYTES or len(members) >= MAX_ARRAYS:
        most = f"{limits.MODEL_BYTES >> 30} GiB, or {MAX_ARRAYS} arrays"
        raise DamagedError(f"it unpacks to more than {most}")
    for member in members:
        require(member.method in (STORED, DEFLATED), "its compression is not deflate")
        packed = Packed(partial(_array, member, member.read(stream)))
        is_large = member.method == DEFLATED and member.size >= STORED_BYTES
        arrays[member.name.removesuffix(".npy")] = packed if is_large else packed.unpack()
    return arrays


def _array(member: Member, packed: bytes) -> Array:
    """View npy bytes as an array, without trusting the size in their header."""
    with _as_damage():
        data = member.unpack(packed)
        stream = io.BytesIO(data)
        np.lib.format.read_magic(stream)
        shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(stream)
        require(dtype.kind in "iuf", "it holds an array of something other than numbers")
        flat = np.frombuffer(data, dtype, offset=stream.tell())
        return flat.reshape(shape, order="F" if is_fortran else "C")
