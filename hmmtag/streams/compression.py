"""gzip, bzip2 and xz. The standard library's readers drop a damaged later stream in silence."""

import importlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, NamedTuple

from hmmtag.core.errors import Error

MARK_BYTES = 10  # enough to recognise any of them
_PACKED_BYTES = 1 << 16
_UNPACKED_BYTES = 1 << 20


class Compression(NamedTuple):
    module: str
    ending: str
    mark: bytes  # a pattern for the first bytes


COMPRESSIONS = (
    Compression("gzip", ".gz", rb"\x1f\x8b"),
    Compression("bz2", ".bz2", rb"BZh\d(1AY&SY|\x17rE8P)"),
    Compression("lzma", ".xz", rb"\xfd7zXZ"),
)


def compression_of(head: bytes) -> Compression | None:
    if head[:2].isalnum() and not head.startswith(b"BZ"):  # most text, without compiling a pattern
        return None
    return next((each for each in COMPRESSIONS if re.match(each.mark, head)), None)


def named_compression(path: str) -> Compression | None:
    ending = os.path.splitext(path)[1].lower()
    return next((each for each in COMPRESSIONS if each.ending == ending), None)


def without_compression(path: str) -> str:
    return os.path.splitext(path)[0] if named_compression(path) else path


def library(compression: Compression, name: str) -> Any:
    try:
        return importlib.import_module(compression.module)
    except ImportError:
        problem = f"this Python has no module {compression.module}"
        raise Error(f"{name}: {problem}, which {compression.ending} needs") from None


def unpack(compression: Compression, head: bytes, rest: BinaryIO, name: str) -> Iterator[bytes]:
    """Yield the content of one stream after another. Only zero bytes may stand between them."""
    module, data = library(compression, name), head
    while data or (data := rest.read(_PACKED_BYTES)):
        data = data.lstrip(b"\0")
        if not data:
            continue
        decompressor = _decompressor(module)
        while not decompressor.eof:
            try:
                piece = decompressor.decompress(data, _UNPACKED_BYTES)
            except MemoryError:
                raise
            except Exception as error:  # each raises a type of its own
                raise Error(f"{name}: damaged compressed data ({error})") from None
            data = getattr(decompressor, "unconsumed_tail", b"")  # only zlib hands any back
            if piece:
                yield piece
            elif not (decompressor.eof or data or (data := rest.read(_PACKED_BYTES))):
                raise Error(f"{name}: damaged compressed data (it ends too soon)")
        data = decompressor.unused_data


def _decompressor(module: Any) -> Any:
    if module.__name__ == "gzip":
        return module.zlib.decompressobj(wbits=31)  # with gzip's header and checksum
    if module.__name__ == "lzma":
        return module.LZMADecompressor(module.FORMAT_XZ)
    return module.BZ2Decompressor()


@contextmanager
def packing(stream: BinaryIO, path: str) -> Iterator[BinaryIO]:
    """Compress what is written, if the name ends in .gz, .bz2 or .xz."""
    compression = named_compression(path)
    if not compression:
        yield stream
        return
    module = library(compression, path)
    if compression.module == "gzip":  # unless told not to, it records the name and the time
        packed = module.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0)
    else:
        packed = module.open(stream, "wb")
    with packed:
        yield packed
