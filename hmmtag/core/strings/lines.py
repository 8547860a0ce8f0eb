"""Line ends: LF, CRLF and CR, and also the CR CR LF that results from converting twice."""

import re

import numpy as np


def count_line_ends(data: bytes | bytearray) -> int:
    """Count line ends as the scanner does."""
    count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
    if b"\r" in data:
        count += data.count(b"\r") - data.count(b"\r\n") - data.count(b"\r\r\n")
    return count


def split_lines(data: bytes) -> list[bytes]:
    """Return the lines, each with its end."""
    if b"\r\r\n" in data:
        return re.findall(rb"[^\r\n]*+(?:\r{0,2}\n|\r)|[^\r\n]+", data)
    return data.splitlines(keepends=True)
