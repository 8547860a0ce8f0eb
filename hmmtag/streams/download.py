"""Downloads of single files from a git repository, with retries and a checksum."""

import email.utils
import gzip
import hashlib
import http.client
import os
import ssl
import time
import urllib.error
import urllib.request
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from hmmtag import __version__
from hmmtag.core.errors import Error, warn
from hmmtag.streams.output import output_errors

TIMEOUT = 20  # seconds without data
PAUSES = 1, 3  # seconds before the second attempt, and the third
MAX_PAUSE = 120  # seconds, that a server may ask for
MAX_BYTES = 1 << 30
_READ_BYTES = 1 << 16
_HEADERS = {"User-Agent": f"hmmtag/{__version__}", "Accept-Encoding": "gzip"}
_CERTIFICATE_REMEDY = (
    "set SSL_CERT_FILE to a file of the certificates to trust, or with python.org's Python "
    "on macOS run its Install Certificates.command"
)

# Passes the bytes through and shows progress, given the file's name and its size if known
ProgressWrapper = Callable[[Iterable[bytes], str, int | None], Iterable[bytes]]


class _TransientError(Exception):
    """A failure that is worth a retry, after the seconds that the server asks for."""

    def __init__(self, problem: str, retry_after: float = 0) -> None:
        super().__init__(problem)
        self.retry_after = retry_after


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
            if error.retry_after > pause:
                asked = f"{error}, and asks to wait {error.retry_after:,.0f} seconds"
                if error.retry_after > MAX_PAUSE:
                    raise Error.at(url, f"{asked}; try again then, or see --mirror") from None
                warn(url, asked)
            time.sleep(max(pause, error.retry_after))


def _fetch(url: str, show_progress: ProgressWrapper) -> Iterator[bytes]:
    try:
        request = urllib.request.Request(url, headers=_HEADERS)
        with urllib.request.build_opener().open(request, timeout=TIMEOUT) as response:
            body, declared = response, response.headers.get("Content-Length", "")
            if response.headers.get("Content-Encoding", "").lower() == "gzip":
                body, declared = gzip.GzipFile(fileobj=response), ""
            size, n_bytes = int(declared) if declared.isdecimal() else None, 0
            buffers = iter(partial(body.read, _READ_BYTES), b"")
            for buffer in show_progress(buffers, url.rpartition("/")[2], size):
                if (n_bytes := n_bytes + len(buffer)) > MAX_BYTES:
                    raise Error.at(url, f"it is over {MAX_BYTES >> 30} GiB; see --mirror")
                yield buffer
        if size and n_bytes < size:
            raise _TransientError("the download was truncated")
    except urllib.error.HTTPError as error:
        answer = f"the server answered {error.code} {error.reason}"
        if error.code >= 500 or error.code in (408, 429):
            raise _TransientError(answer, _seconds(error.headers["Retry-After"])) from None
        raise Error.at(url, f"{answer}; see --mirror") from None
    except (ValueError, http.client.InvalidURL) as error:
        raise Error.at(url, f"not a usable address ({error}); see --mirror") from None
    except (OSError, EOFError, zlib.error, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, FileNotFoundError):
            raise Error.at(url, "no such file; see --mirror") from None
        if isinstance(cause, ssl.SSLCertVerificationError):
            problem = f"cannot verify the server's certificate ({cause.verify_message})"
            raise Error.at(url, f"{problem}; {_CERTIFICATE_REMEDY}") from None
        reason = getattr(cause, "strerror", None) or cause
        raise _TransientError(f"cannot download it: {reason}") from None


def _seconds(retry_after: str | None) -> float:
    """Parse the header Retry-After, which is a number of seconds or a date."""
    if retry_after and retry_after.strip().isdecimal():
        return float(retry_after)
    date = email.utils.parsedate_tz(retry_after)
    return email.utils.mktime_tz(date) - time.time() if date else 0


def _save(buffers: Iterable[bytes], path: str) -> None:
    with output_errors(path), open(path, "wb") as file:
        file.writelines(buffers)


def blob_id(path: str) -> str:
    """Return a file's git blob id: the SHA-1 of `blob SIZE`, a NUL and its content."""
    header = b"blob %d\0" % os.path.getsize(path)
    with open(path, "rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.sha1(header)).hexdigest()
