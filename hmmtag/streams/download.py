"""Fetch a file of a git repository, and check it."""

import hashlib
import http.client
import os
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from hmmtag import __version__
from hmmtag.core.errors import Error
from hmmtag.streams.output import blaming

TIMEOUT = 20  # seconds of silence
PAUSES = 1, 3  # seconds before the second attempt, and the third
MAX_BYTES = 1 << 30
_PIECE = 1 << 16

Watch = Callable[[Iterable[bytes], str, int | None], Iterable[bytes]]  # given a name and a size


class _PassingError(Exception):
    """A failure that another attempt may not meet."""


def download(url: str, blob: str, path: str, watch: Watch) -> None:
    """Write the file whose id in git is `blob`. urllib follows $https_proxy and its like."""
    for pause in (*PAUSES, None):
        try:
            _save(_pieces(url, watch), path)
            if blob_id(path) != blob:
                raise _PassingError("it is not the file that was expected: its checksum differs")
            return
        except _PassingError as error:
            if pause is None:
                remedy = f"gave up after {len(PAUSES) + 1} attempts; see --mirror"
                raise Error(f"{url}: {error}; {remedy}") from None
            time.sleep(pause)


def _pieces(url: str, watch: Watch) -> Iterator[bytes]:
    try:
        request = urllib.request.Request(url, headers={"User-Agent": f"hmmtag/{__version__}"})
        with urllib.request.build_opener().open(request, timeout=TIMEOUT) as response:
            declared = response.headers.get("Content-Length", "")
            size, n_bytes = int(declared) if declared.isdecimal() else None, 0
            pieces = iter(partial(response.read, _PIECE), b"")
            for piece in watch(pieces, url.rpartition("/")[2], size):
                if (n_bytes := n_bytes + len(piece)) > MAX_BYTES:
                    raise Error(f"{url}: it is over {MAX_BYTES >> 30} GiB, as no treebank is")
                yield piece
        if size and n_bytes < size:
            raise _PassingError("the download was cut short")
    except urllib.error.HTTPError as error:
        answer = f"the server answered {error.code} {error.reason}"
        if error.code >= 500 or error.code in (408, 429):
            raise _PassingError(answer) from None
        raise Error(f"{url}: {answer}; see --mirror") from None
    except (ValueError, http.client.InvalidURL) as error:
        raise Error(f"{url}: not a usable address ({error}); see --mirror") from None
    except (OSError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, FileNotFoundError):
            raise Error(f"{url}: no such file; see --mirror") from None
        reason = getattr(cause, "strerror", None) or cause
        raise _PassingError(f"cannot download it: {reason}") from None


def _save(pieces: Iterable[bytes], path: str) -> None:
    with blaming(path), open(path, "wb") as file:
        file.writelines(pieces)


def blob_id(path: str) -> str:
    """Return the SHA-1 of `blob SIZE`, a NUL and the file, by which git knows it."""
    header = b"blob %d\0" % os.path.getsize(path)
    with open(path, "rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.sha1(header)).hexdigest()
