"""Files and standard input as UTF-8, whatever their compression and encoding."""

import codecs
import os
import re
import select
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager

from hmmtag.core.errors import Error, warn
from hmmtag.core.strings.lines import count_line_ends
from hmmtag.core.strings.spans import is_utf8
from hmmtag.streams.compression import MARK_BYTES, compression_of, unpack

PIECE = 1 << 20
_REFILL_SECONDS = 0.05  # a pipe holds little, so a larger piece must wait for its writer

_ENCODINGS = {
    rb"\xef\xbb\xbf": "utf-8",
    rb"\xff\xfe\0\0": "utf-32-le",
    rb"\0\0\xfe\xff": "utf-32-be",
    rb"\xff\xfe|([\t-~]\0){4}": "utf-16-le",
    rb"\xfe\xff|(\0[\t-~]){4}": "utf-16-be",
}
_RENAMED = {"utf-8-sig": "utf-8", "utf-16": "utf-16-le", "utf-32": "utf-32-le"}

# What is invalid in any encoding becomes invalid in UTF-8, so that `check_text` finds it in turn.
_UNDECODED = "\udcff"
codecs.register_error("hmmtag", lambda error: (_UNDECODED, getattr(error, "end", 0)))


class Source:
    """An open input. A byte-order mark decides the encoding, and stays in the text."""

    def __init__(self, path: str, encoding: str | None = None) -> None:
        self.name = "<stdin>" if path == "-" else path
        self.path = path
        self._unpacked: Iterator[bytes] | None = None
        self._has_ended = False
        try:
            self._file = open(0 if path == "-" else path, "rb", closefd=path != "-")  # noqa: SIM115
        except OSError as error:
            raise Error(f"{self.name}: {error.strerror}") from None
        with self._errors():
            self.is_pipe = not stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
            self._head = self._read_head()
            if compression := compression_of(self._head):
                self._unpacked = unpack(compression, self._head, self._file, self.name)
                self.is_pipe = self._has_ended = False
                self._head = self._read_head()
            if self._head.startswith(b"PK\x03\x04"):
                problem = "a zip archive or a workbook; unpack it, or save it as text"
                raise Error(f"{self.name}: {problem}")
        named = codecs.lookup(encoding or "utf-8").name
        self.encoding = _marked_encoding(self._head) or _RENAMED.get(named, named)
        if not self.encoding.startswith("utf") and _looks_like_utf8(self._head):
            warn(self.name, f"read as {self.encoding}, but it looks like UTF-8; see --encoding")
        self._decoder = codecs.getincrementaldecoder(self.encoding)("hmmtag")

    def close(self) -> None:
        self._file.close()

    def read(self, size: int = 0, n_pieces: int = 1) -> bytes:
        """Return what has arrived, waiting only if nothing has. Empty means the end.

        That is about a PIECE, or of a file `n_pieces`, or `size` if that is more.
        """
        size = max(size, PIECE if self.is_pipe else n_pieces * PIECE)
        with self._errors():
            while True:
                piece, self._head = self._head or self._read_bytes(size), b""
                if self.encoding == "utf-8":
                    return piece
                text = self._decoder.decode(piece, final=not piece)
                if text or not piece:  # or else only part of a character has come
                    undecoded = _UNDECODED.encode(errors="surrogatepass")
                    return text.encode(errors="surrogatepass").replace(undecoded, b"\xff")

    def read_all(self, most: int) -> bytes:
        """Read to the end and close. Stop early after `most` bytes."""
        data = bytearray()
        with closing(self):
            while len(data) <= most and (piece := self.read()):
                data += piece
        return bytes(data)

    def _read_head(self) -> bytes:
        """Wait for enough to show any mark, or for a line that a co-process wants answered."""
        head = b""
        while piece := self._read_bytes(PIECE):
            head += piece
            is_known = b"\0" not in head or _marked_encoding(head)
            if len(head) >= MARK_BYTES or (b"\n" in head and is_known):
                break
        return head

    def _read_bytes(self, size: int) -> bytes:
        if self._has_ended:  # a terminal would wait for more
            return b""
        if self._unpacked:
            piece = bytearray()
            while len(piece) < size and (more := next(self._unpacked, b"")):
                piece += more
            return bytes(piece)
        return self._read_pipe(size) if self.is_pipe else self._file.read(size)

    def _read_pipe(self, size: int) -> bytes:
        patience = _REFILL_SECONDS if size > PIECE else 0
        piece = bytearray()
        while not self._has_ended and len(piece) < size and (not piece or self._is_ready(patience)):
            more = self._file.read1(PIECE)
            piece += more
            self._has_ended = not more
        return bytes(piece)

    def _is_ready(self, patience: float) -> bool:
        return not self._file.isatty() and bool(select.select([self._file], [], [], patience)[0])

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (Error, OSError, UnicodeError) as error:
            self.close()
            if isinstance(error, Error):
                raise
            raise Error(f"{self.name}: {getattr(error, 'strerror', None) or error}") from None


def is_encoding(name: str) -> bool:
    try:
        "".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        return False
    return True


def _marked_encoding(head: bytes) -> str | None:
    if head[:2].isalnum():  # most text, without compiling a pattern
        return None
    return next((name for mark, name in _ENCODINGS.items() if re.match(mark, head)), None)


def _looks_like_utf8(head: bytes) -> bool:
    """Bytes above 127 seldom fall into valid UTF-8 by chance. The last may be cut short."""
    text = head.decode(errors="replace")[:-1]
    return not text.isascii() and "\ufffd" not in text


def check_text(data: bytes, name: str, line: int, encoding: str) -> None:
    """Refuse what a source has given, if it is no text. `data` starts at that line of the input."""
    if (at := data.find(b"\0")) >= 0:
        line += count_line_ends(data[:at])
        raise Error(f"{name}:{line}: a NUL byte, so this is binary data and not text")
    try:
        if not is_utf8(data):
            data.decode()
    except UnicodeDecodeError as error:
        line += count_line_ends(data[: error.start])
        problem = f"not valid {encoding}; is that the right --encoding?"
        if encoding == "utf-8":
            problem = "not valid UTF-8; name the encoding, as in --encoding latin-1"
        raise Error(f"{name}:{line}: {problem}") from None
