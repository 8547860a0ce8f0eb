"""Files and standard input as UTF-8, whatever their compression and encoding."""

import codecs
import importlib
import os
import re
import select
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedReader

from hmmtag.core.errors import Error
from hmmtag.core.lines import count_line_ends

PIECE = 1 << 20
_REFILL_SECONDS = 0.05  # a pipe holds little, so a larger piece must wait for its writer

_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh\d(1AY&SY|\x17rE8P)": "bz2", rb"\xfd7zXZ": "lzma"}
_ENCODINGS = {
    rb"\xef\xbb\xbf": "utf-8",
    rb"\xff\xfe\0\0": "utf-32-le",
    rb"\0\0\xfe\xff": "utf-32-be",
    rb"\xff\xfe|([\t-~]\0){4}": "utf-16-le",
    rb"\xfe\xff|(\0[\t-~]){4}": "utf-16-be",
}
_RENAMED = {"utf-8-sig": "utf-8", "utf-16": "utf-16-le", "utf-32": "utf-32-le"}


class Source:
    """An open input. A byte-order mark decides the encoding, and stays in the text."""

    def __init__(self, path: str, encoding: str | None = None) -> None:
        self.name = "<stdin>" if path == "-" else path
        self.path = path
        self._closing = ExitStack()
        self._line = 1
        with self._errors():
            self._file: BufferedReader = self._closing.enter_context(
                open(0 if path == "-" else path, "rb", closefd=path != "-")  # noqa: SIM115
            )
            self.is_pipe = not stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
            module = _recognise(_COMPRESSIONS, self._file.peek(10))
            if module:
                unpacked = importlib.import_module(module).open(self._file)
                self._file, self.is_pipe = self._closing.enter_context(unpacked), False
            head = self._file.peek(10)
        if head.startswith(b"PK\x03\x04"):
            self.close()
            raise Error(f"{self.name}: a zip archive or a workbook; unpack it, or save it as text")
        named = codecs.lookup(encoding or "utf-8").name
        self.encoding = _recognise(_ENCODINGS, head) or _RENAMED.get(named, named)
        self._decoder = codecs.getincrementaldecoder(self.encoding)()

    def close(self) -> None:
        self._closing.close()

    def read(self, size: int = 0) -> bytes:
        """Return what has arrived, waiting only if nothing has. Empty means the end.

        That is up to a PIECE, or up to `size` if that is more.
        """
        size = max(size, PIECE)
        with self._errors():
            piece = self._read_pipe(size) if self.is_pipe else self._file.read(size)
        if self.encoding == "utf-8":  # checked later, on the thread that parses it
            return piece
        try:
            text = self._decoder.decode(piece, final=not piece).encode()
        except UnicodeError as error:
            before = getattr(error, "object", b"")[: getattr(error, "start", 0)]
            line = self._line + (before.count(b"\n") if isinstance(before, bytes) else 0)
            raise _not_encoded(f"{self.name}:{line}", self.encoding) from None
        self._line += count_line_ends(text)
        if piece and not text:  # only part of a character has come
            return self.read()
        return text

    def read_all(self, most: int) -> bytes:
        """Read to the end and close. Stop early in binary data, or after `most` bytes."""
        data = bytearray()
        with self._closing:
            while len(data) <= most and (piece := self.read()):
                data += piece
                if b"\0" in piece:
                    break
        return bytes(data)

    def _read_pipe(self, size: int) -> bytes:
        patience = _REFILL_SECONDS if size > PIECE else 0
        piece = bytearray(self._file.read1(PIECE))
        while 0 < len(piece) < size and self._is_ready(patience):
            more = self._file.read1(PIECE)
            if not more:
                break
            piece += more
        return bytes(piece)

    def _is_ready(self, patience: float) -> bool:
        return not self._file.isatty() and bool(select.select([self._file], [], [], patience)[0])

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # each decompressor raises a type of its own
            self.close()
            cause = getattr(error, "strerror", None) or f"damaged compressed data ({error})"
            raise Error(f"{self.name}: {cause}") from None


def is_encoding(name: str) -> bool:
    try:
        "".encode(codecs.lookup(name).name)
    except LookupError:
        return False
    return True


def _recognise(marks: dict[bytes, str], head: bytes) -> str | None:
    if head[:2].isalnum() and not head.startswith(b"BZ"):  # most text, without compiling a pattern
        return None
    return next((name for mark, name in marks.items() if re.match(mark, head)), None)


def check_text(data: bytes, name: str, line: int, whole: bool = True) -> None:
    """Refuse bytes that are no UTF-8 text. `data` starts at that line of the input."""
    if (at := data.find(b"\0")) >= 0:
        line += count_line_ends(data[:at])
        raise Error(f"{name}:{line}: a NUL byte, so this is binary data and not text")
    try:
        if not data.isascii():
            codecs.utf_8_decode(data, "strict", whole)
    except UnicodeDecodeError as error:
        line += count_line_ends(data[: error.start])
        raise _not_encoded(f"{name}:{line}", "UTF-8") from None


def _not_encoded(place: str, encoding: str) -> Error:
    return Error(f"{place}: not valid {encoding}; name the encoding, as in --encoding latin-1")
