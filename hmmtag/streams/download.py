"""Downloads of single files from a git repository, with retries and a checksum."""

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
from hmmtag.streams.output import output_errors

TIMEOUT = 20  # seconds without data
PAUSES = 1, 3  # seconds before the second attempt, and the third
MAX_BYTES = 1 << 30
_READ_BYTES = 1 << 16

# Passes the bytes through and shows progress, given the file's name and its size if known
ProgressWrapper = Callable[[Iterable[bytes], str, int | None], Iterable[bytes]]


class _TransientError(Exception):
    """A failure that is worth a retry."""


def download(url: str, blob: str, path: str, show_progress: ProgressWrapper) -> None:
    """Save `url` to `path`, and check that its git blob id is `blob`. urllib obeys $https_proxy."""
    for pause in (*PAUSES, None):
        try:
            _save(_fetch(url, show_progress), path)
            if blob_id(path) != blob:
                raise _TransientError("it is not the file that was expected: its checksum differs")
            return
        except _TransientError as error:
            if pause is None:
                remedy = f"gave up after {len(PAUSES) + 1} attempts; see --mirror"
                raise Error.at(url, f"{error}; {remedy}") from None
            time.sleep(pause)


def _fetch(url: str, show_progress: ProgressWrapper) -> Iterator[bytes]:
    try:
        request = urllib.request.Request(url, headers={"User-Agent": f"hmmtag/{__version__}"})
        with urllib.request.build_opener().open(request, timeout=TIMEOUT) as response:
            declared = response.headers.get("Content-Length", "")
            size, n_bytes = int(declared) if declared.isdecimal() else None, 0
            buffers = iter(partial(response.read, _READ_BYTES), b"")
            for buffer in show_progress(buffers, url.rpartition("/")[2], size):
                if (n_bytes := n_bytes + len(buffer)) > MAX_BYTES:
                    raise Error.at(url, f"it is over {MAX_BYTES >> 30} GiB; see --mirror")
                yield buffer
        if size and n_bytes < size:
            raise _TransientError("the download was truncated")
    except urllib.error.HTTPError as error:
        answer = f"the server answered {error.code} {error.reason}"
        if error.code >= 500 or error.code in (408, 429):
            raise _TransientError(answer) from None
        raise Error.at(url, f"{answer}; see --mirror") from None
    except (ValueError, http.client.InvalidURL) as error:
        raise Error.at(url, f"not a usable address ({error}); see --mirror") from None
    except (OSError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, FileNotFoundError):
            raise Error.at(url, "no such file; see --mirror") from None
        reason = getattr(cause, "strerror", None) or cause
        raise _TransientError(f"cannot download it: {reason}") from None


def _save(buffers: Iterable[bytes], path: str) -> None:
    with output_errors(path), open(path, "wb") as file:
        file.writelines(buffers)


def blob_id(path: str) -> str:
    """Return a file's git blob id: the SHA-1 of `blob SIZE`, a NUL and its content."""
    header = b"blob %d\0" % os.path.getsize(path)
    with open(path, "rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.sha1(header)).hexdigest()
