"""Compressed input and output: gzip, bzip2 and xz."""

import importlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, NamedTuple

from hmmtag.core.errors import Error

MAGIC_BYTES = 10  # enough to detect any of the formats
_READ_BYTES = 1 << 16
_MAX_OUTPUT_BYTES = 1 << 20


class Compression(NamedTuple):
    """A compression format."""

    module: str  # of the standard library
    extension: str
    magic: bytes  # a regular expression for the first bytes


COMPRESSIONS = (
    Compression("gzip", ".gz", rb"\x1f\x8b"),
    Compression("bz2", ".bz2", rb"BZh\d(1AY&SY|\x17rE8P)"),
    Compression("lzma", ".xz", rb"\xfd7zXZ"),
)


def compression_of(head: bytes) -> Compression | None:
    """Detect the compression of a file from its first bytes."""
    if head[:2].isalnum() and not head.startswith(b"BZ"):  # most text, without compiling a pattern
        return None
    return next((each for each in COMPRESSIONS if re.match(each.magic, head)), None)


def named_compression(path: str) -> Compression | None:
    """Return the compression that the extension of a path implies."""
    extension = os.path.splitext(path)[1].lower()
    return next((each for each in COMPRESSIONS if each.extension == extension), None)


def without_compression(path: str) -> str:
    """Return the path without a final .gz, .bz2 or .xz."""
    return os.path.splitext(path)[0] if named_compression(path) else path


def import_codec(compression: Compression, name: str) -> Any:
    """Import the module for a compression, which Python may have been built without."""
    try:
        return importlib.import_module(compression.module)
    except ImportError:
        problem = f"this Python has no module {compression.module}"
        raise Error.at(name, f"{problem}, which {compression.extension} needs") from None


def unpack(compression: Compression, head: bytes, rest: BinaryIO, name: str) -> Iterator[bytes]:
    """Decompress a file of one or more streams, which only NUL padding may separate.

    `head` holds the bytes that were read before `rest`. The standard library's readers are not
    used, because they silently drop a damaged stream after the first.
    """
    module, data = import_codec(compression, name), head
    while data or (data := rest.read(_READ_BYTES)):
        data = data.lstrip(b"\0")
        if not data:
            continue
        decompressor = _decompressor(module)
        while not decompressor.eof:
            try:
                output = decompressor.decompress(data, _MAX_OUTPUT_BYTES)
            except MemoryError:
                raise
            except Exception as error:  # each raises a type of its own
                raise Error.at(name, f"damaged compressed data ({error})") from None
            data = getattr(decompressor, "unconsumed_tail", b"")  # only zlib has one
            if output:
                yield output
            elif not (decompressor.eof or data or (data := rest.read(_READ_BYTES))):
                raise Error.at(name, "damaged compressed data (it ends too soon)")
        data = decompressor.unused_data


def _decompressor(module: Any) -> Any:
    if module.__name__ == "gzip":
        return module.zlib.decompressobj(wbits=31)  # with gzip's header and checksum
    if module.__name__ == "lzma":
        return module.LZMADecompressor(module.FORMAT_XZ)
    return module.BZ2Decompressor()


@contextmanager
def compressing(stream: BinaryIO, path: str) -> Iterator[BinaryIO]:
    """Compress what is written, if the name ends in .gz, .bz2 or .xz."""
    compression = named_compression(path)
    if not compression:
        yield stream
        return
    module = import_codec(compression, path)
    if compression.module == "gzip":  # by default it records the file's name and the time
        compressed = module.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0)
    else:
        compressed = module.open(stream, "wb")
    with compressed:
        yield compressed
