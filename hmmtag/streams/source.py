"""Input files and standard input, decompressed and transcoded to UTF-8."""

import codecs
import os
import re
import select
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from hmmtag.core.errors import Error
from hmmtag.core.strings.code_points import invalid_utf8
from hmmtag.core.strings.lines import count_line_ends
from hmmtag.streams.compression import MAGIC_BYTES, compression_of, unpack

PIECE = 1 << 20  # bytes in one read
_REFILL_SECONDS = 0.05  # a pipe's buffer is small, so a larger read must wait for the writer

# Byte-order marks. UTF-16 without one is recognized by the NULs between its ASCII characters.
_ENCODING_SIGNATURES = {
    rb"\xef\xbb\xbf": "utf-8",
    rb"\xff\xfe\0\0": "utf-32-le",
    rb"\0\0\xfe\xff": "utf-32-be",
    rb"\xff\xfe|([\t-~]\0){4}": "utf-16-le",
    rb"\xfe\xff|(\0[\t-~]){4}": "utf-16-be",
}
_CANONICAL_ENCODINGS = {"utf-8-sig": "utf-8", "utf-16": "utf-16-le", "utf-32": "utf-32-le"}

# Bytes that are invalid in the input's encoding become invalid UTF-8, so that `check_text` reports
# them with their line, after the text before them has been processed.
_INVALID = "\udcff"
codecs.register_error("hmmtag", lambda error: (_INVALID, getattr(error, "end", 0)))


class Source:
    """An open input that reads as UTF-8. A byte-order mark overrides `encoding`, and is kept."""

    def __init__(self, path: str, encoding: str | None = None) -> None:
        self.name = "<stdin>" if path == "-" else path
        self.path = path
        self._decompressed: Iterator[bytes] | None = None
        self._has_ended = False
        try:
            self._file = open(0 if path == "-" else path, "rb", closefd=path != "-")  # noqa: SIM115
        except OSError as error:
            raise Error.at(self.name, f"{error.strerror}") from None
        with self._errors():
            self.is_pipe = not stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
            self._head = self._read_head()
            if compression := compression_of(self._head):
                self._decompressed = unpack(compression, self._head, self._file, self.name)
                self.is_pipe = self._has_ended = False
                self._head = self._read_head()
            if self._head.startswith(b"PK\x03\x04"):
                problem = "a zip archive or a workbook; unpack it, or save it as text"
                raise Error.at(self.name, problem)
        named = codecs.lookup(encoding or "utf-8").name
        self.encoding = _detect_encoding(self._head) or _CANONICAL_ENCODINGS.get(named, named)
        self._decoder = codecs.getincrementaldecoder(self.encoding)("hmmtag")

    def close(self) -> None:
        self._file.close()

    def read(self, size: int = 0, n_pieces: int = 1) -> bytes:
        """Return the available bytes, and block only if there are none. Empty means the end.

        A read takes up to about PIECE bytes from a pipe, `n_pieces` times that from a file, or
        `size` bytes if that is more.
        """
        size = max(size, PIECE if self.is_pipe else n_pieces * PIECE)
        with self._errors():
            while True:
                piece, self._head = self._head or self._read_bytes(size), b""
                if self.encoding == "utf-8":
                    return piece
                text = self._decoder.decode(piece, final=not piece)
                if text or not piece:  # or else only part of a character has arrived
                    invalid = _INVALID.encode(errors="surrogatepass")
                    return text.encode(errors="surrogatepass").replace(invalid, b"\xff")

    def read_all(self, max_bytes: int) -> bytes:
        """Read to the end and close. Stop early after more than `max_bytes`."""
        data = bytearray()
        with closing(self):
            while len(data) <= max_bytes and (piece := self.read()):
                data += piece
        return bytes(data)

    def _read_head(self) -> bytes:
        """Read enough to detect compression and encoding, or one line that awaits an answer."""
        head = b""
        while piece := self._read_bytes(PIECE):
            head += piece
            is_known = b"\0" not in head or _detect_encoding(head)
            if len(head) >= MAGIC_BYTES or (b"\n" in head and is_known):
                break
        return head

    def _read_bytes(self, size: int) -> bytes:
        if self._has_ended:  # a terminal would wait for more
            return b""
        if self._decompressed:
            piece = bytearray()
            while len(piece) < size and (more := next(self._decompressed, b"")):
                piece += more
            return bytes(piece)
        return self._read_pipe(size) if self.is_pipe else self._file.read(size)

    def _read_pipe(self, size: int) -> bytes:
        timeout = _REFILL_SECONDS if size > PIECE else 0
        piece = bytearray()
        while not self._has_ended and len(piece) < size and (not piece or self._is_ready(timeout)):
            more = self._file.read1(PIECE)
            piece += more
            self._has_ended = not more
        return bytes(piece)

    def _is_ready(self, timeout: float) -> bool:
        return not self._file.isatty() and _has_input(self._file.fileno(), timeout)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (Error, OSError, UnicodeError) as error:
            self.close()
            if isinstance(error, Error):
                raise
            raise Error.at(self.name, f"{getattr(error, 'strerror', None) or error}") from None


def _has_input(pipe: int, timeout: float) -> bool:
    """Whether a pipe can be read without waiting, now or within the timeout."""
    if sys.platform == "win32":  # where `select` takes only sockets
        import _winapi
        import msvcrt

        deadline = time.monotonic() + timeout
        try:
            while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe))[0]:
                if time.monotonic() >= deadline:
                    return False
                time.sleep(0.001)
        except OSError:  # its writer has closed it, or it is a device such as NUL
            pass
        return True
    return bool(select.select([pipe], [], [], timeout)[0])


def _detect_encoding(head: bytes) -> str | None:
    if head[:2].isalnum():  # most text, without compiling a pattern
        return None
    signatures = _ENCODING_SIGNATURES.items()
    return next((name for pattern, name in signatures if re.match(pattern, head)), None)


def check_text(data: bytes, name: str, line: int, encoding: str) -> None:
    """Raise an `Error` if bytes from a `Source` are not text. They start at `line` of the input."""
    if (at := data.find(b"\0")) >= 0:
        line += count_line_ends(data[:at])
        raise Error.at(f"{name}:{line}", "a NUL byte, so this is binary data and not text")
    if (invalid := invalid_utf8(data)) is not None:
        line += count_line_ends(data[:invalid])
        problem = f"not valid {encoding}; is that the right --encoding?"
        if encoding == "utf-8":
            problem = "not valid UTF-8; name the encoding, as in --encoding latin-1"
        raise Error.at(f"{name}:{line}", problem)
