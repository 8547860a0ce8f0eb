"""The syntax of JSON input: objects on lines or in an array, and how to add a key to one."""

import json
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Array, first_set
from hmmtag.core.batch import Block, Record
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.layout import Layout
from hmmtag.core.strings.lines import count_line_ends, split_lines
from hmmtag.formats.sample import BYTE_ORDER_MARK
from hmmtag.streams.blocks import Opened
from hmmtag.streams.source import PIECE


class Number(str):
    """A number as it is written, so that an id such as 1.50 stays as it is."""

    __slots__ = ()


_number = lru_cache(1 << 14)(Number)  # so that a long list of small numbers takes little room
_DECODER = json.JSONDecoder(parse_int=_number, parse_float=_number)
_KEY = r'[{,\s]*("(?:[^"\\]|\\.)*+")\s*:\s*'


class Parsed(NamedTuple):
    record: Record
    members: dict[str, Any]
    place: str

    def lacks(self, what: str, remedy: str) -> Error:
        keys = ", ".join(map(quote, list(self.members)[:8])) or "none"
        return Error(f"{self.place}: no {what}; the keys are {keys}; {remedy}")


def read_objects(block: Block) -> Iterator[Parsed]:
    """Yield the object on each line that is not blank."""
    for k, line in enumerate(split_lines(block.data)):
        if parsed := _object(block, k, line):
            yield parsed


def readable_objects(block: Block) -> Iterator[Parsed]:
    """Yield those that have no fault, to judge a file by."""
    for k, line in enumerate([] if block.fault else split_lines(block.data)):
        with suppress(Error):
            if parsed := _object(block, k, line):
                yield parsed


def _object(block: Block, k: int, line: bytes) -> Parsed | None:
    text = line.decode(errors="replace").lstrip(BYTE_ORDER_MARK).strip(" \t\r\n")
    if not text:
        return None
    place = block.place(k)
    check_record_size(len(line), place)
    if line.count(b"[") + line.count(b"{") > limits.JSON_DEPTH:
        _brackets(line, block.name, block.line + k)
    try:
        members = _DECODER.decode(text)
    except json.JSONDecodeError as error:
        problem, rest = error.msg.removesuffix(" at"), text[error.pos : error.pos + 30]
        where = quote(rest) if rest else "the end of the line"
        raise Error(f"{place}: not valid JSON: {problem} at {where}") from None
    if not isinstance(members, dict):
        raise Error(f"{place}: expected a JSON object, found {quote(text)}")
    return Parsed(Record(k, text), members, place)


def check_record_size(size: int, place: str) -> None:
    if size > limits.LINE_BYTES:
        raise Error(f"{place}: a record of more than {limits.LINE_BYTES >> 20} MiB; split it")


def _brackets(data: bytes, name: str, line: int) -> tuple[Array, Array]:
    """Return the brackets outside strings and the depth after each, or refuse too deep a one."""
    text = np.frombuffer(data.replace(b"\\\\", b"__").replace(b'\\"', b"__"), np.uint8)
    step = np.zeros(256, np.int8)
    step[list(b"[{")], step[list(b"]}")] = 1, -1
    is_quoted = np.logical_xor.accumulate(text == ord('"'))
    steps = np.where(is_quoted, np.int8(0), step[text])
    places = np.flatnonzero(steps)
    depths = np.cumsum(steps[places], dtype=np.int32)
    if (deep := first_set(depths > limits.JSON_DEPTH)) is not None:
        line += count_line_ends(data[: places[deep]])
        raise Error(f"{name}:{line}: JSON nested more than {limits.JSON_DEPTH} deep")
    return places, depths


def is_one_value(lines: list[str]) -> bool:
    """Whether the first lines open an array, or objects that are spread over lines."""
    first = lines[0].strip() if lines else ""
    return first.startswith("[") or first == "{"


def as_json_lines(opened: Opened, layout: Layout) -> Iterator[Block]:
    """Put each object on the line where it starts, or on the next if another one has that."""
    name, first_line, n_lines, lines = opened.source.name, 1, 0, bytearray()
    try:
        for line, text in _spread_objects(_read_whole(opened), name):
            n_blank = max(line - first_line - n_lines, 0)
            # No string holds a line end, so this changes only the space between values.
            lines += b"\n" * n_blank + b" ".join(map(bytes.strip, text.splitlines())) + b"\n"
            n_lines += n_blank + 1
            if len(lines) > PIECE:
                yield Block.of(name, first_line, bytes(lines), layout)
                first_line, n_lines, lines = first_line + n_lines, 0, bytearray()
    except Error:
        if lines:  # the objects before the fault
            yield Block.of(name, first_line, bytes(lines), layout)
        raise
    yield Block.of(name, first_line, bytes(lines), layout)


def _read_whole(opened: Opened) -> bytes:
    source, data, ended = opened
    if not ended:
        data += source.read_all(limits.JSON_BYTES)
    if len(data) > limits.JSON_BYTES:
        problem = f"a JSON array of more than {limits.JSON_BYTES >> 20} MiB"
        raise Error(f"{source.name}: {problem}; put an object on each line, as jq -c '.[]' does")
    return data.removeprefix(BYTE_ORDER_MARK.encode())


def _spread_objects(data: bytes, name: str) -> Iterator[tuple[int, bytes]]:
    """Yield the line and the text of each object, and check what stands between them."""
    is_array = data.lstrip().startswith(b"[")
    places, depths = _brackets(data, name, 1)
    outside = int(is_array)  # the depth between two objects
    before = np.append(np.int32(0), depths[:-1])
    starts = places[(before == outside) & (depths > outside)]
    ends = places[(before > outside) & (depths == outside)] + 1

    def require(expected: bytes, low: int, high: int) -> None:
        between = data[low:high]
        if between.translate(None, b" \t\r\n") != expected:
            rest = between.lstrip().removeprefix(expected[:1]).lstrip()
            line = 1 + count_line_ends(data[: high - len(rest)])
            found = quote(data[high - len(rest) :][:30].decode(errors="ignore"))
            problem = "expected whole JSON objects, with a comma between two in an array"
            raise Error(f"{name}:{line}: {problem}; found {found}")

    opening, between, closing = (b"[", b",", b"]") if is_array else (b"", b"", b"")
    line, last_start, last_end = 1, 0, 0
    for start, end in zip(starts, ends, strict=False):  # the last may have no end
        require(between if last_end else opening, last_end, start)
        line += count_line_ends(data[last_start:start])
        yield line, data[start:end]
        last_start, last_end = start, end
    require(closing if last_end else opening + closing, last_end, len(data))


dumps = json.JSONEncoder(ensure_ascii=False).encode


def open_for(record: str, keys: Collection[str], place: str) -> str:
    """Return an object's text without its last brace, so that these keys can follow."""
    if any(f'"{key}"' in record for key in keys):
        record = _without(record, keys, place)
    members = record[:-1].rstrip()
    return members if members == "{" else members + ", "


def _without(record: str, keys: Collection[str], place: str) -> str:
    kept, end = [], 0
    while key := re.compile(_KEY).match(record, end):
        _, end = _DECODER.raw_decode(record, key.end())
        name = json.loads(key[1])
        if name in keys:
            warn(place, f"replaced the field {quote(name)}; rename it to keep both")
        else:
            kept.append(record[key.start(1) : end])
    return "{" + ", ".join(kept) + "}"
