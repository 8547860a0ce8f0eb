"""The syntax of JSON input: objects on lines or in an array, and how to add a key to one."""

import json
import re
from codecs import BOM_UTF8
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

from hmmtag.core import limits
from hmmtag.core.batch import Block, Record
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.layout import Layout
from hmmtag.core.strings.lines import count_line_ends, split_lines
from hmmtag.formats.preview import BYTE_ORDER_MARK
from hmmtag.streams.blocks import OpenedSource
from hmmtag.streams.source import PIECE


class JsonNumber(str):
    """A number as it is written, so that an id such as 1.50 stays as it is."""

    __slots__ = ()
    __repr__ = str.__str__


_number = lru_cache(1 << 14)(JsonNumber)  # so that a long list of small numbers takes little memory
_DECODER = json.JSONDecoder(parse_int=_number, parse_float=_number)
_LENIENT_DECODER = json.JSONDecoder(parse_int=len, parse_float=len, strict=False)  # only finds ends
_KEY = r'[{,\s]*("(?:[^"\\]|\\.)*+")\s*:\s*'


class JsonObject(NamedTuple):
    """One parsed object of the input, with its text and its place."""

    record: Record
    members: dict[str, Any]
    place: str

    def lacks(self, what: str, remedy: str) -> Error:
        paths = []
        for key, value in self.members.items():
            paths += [f"{key}.{inner}" for inner in value] if isinstance(value, dict) else [key]
        keys = ", ".join(map(quote, paths[:8])) or "none"
        return Error.at(self.place, f"no {what}; the keys are {keys}; {remedy}")


def member(value: Any, path: str) -> Any:
    """Return what a key or a dotted path, such as `data.text`, names in a value, or None."""
    while isinstance(value, dict):
        if path in value:
            return value[path]
        key, _, path = path.partition(".")
        value = value.get(key) if path else None
    return None


def read_objects(block: Block) -> Iterator[JsonObject]:
    """Yield the object on each line that is not blank."""
    for k, line in enumerate(split_lines(block.data)):
        yield from _objects(block, k, line)


def readable_objects(block: Block) -> Iterator[JsonObject]:
    """Yield the objects that have no error, from which the layout is detected."""
    for k, line in enumerate([] if block.error else split_lines(block.data)):
        with suppress(Error):
            yield from _objects(block, k, line)


def _objects(block: Block, k: int, line: bytes) -> list[JsonObject]:
    text = line.decode(errors="replace").lstrip(BYTE_ORDER_MARK).strip(" \t\r\n")
    if not text:
        return []
    place = block.place(k)
    check_record_size(len(line), place)
    try:
        members = _DECODER.decode(text)
    except json.JSONDecodeError as error:
        raise _invalid(place, error, text[error.pos : error.pos + 30]) from None
    except RecursionError:
        raise _too_deep(place) from None
    if text.count("[") + text.count("{") > limits.JSON_DEPTH and _is_too_deep(members):
        raise _too_deep(place)
    if _spacy_pairs(members):
        texts = (dumps(spans | {"text": own}) for own, spans in _spacy_pairs(plain_value(text)))
        return [JsonObject(Record(k, each), _DECODER.decode(each), place) for each in texts]
    if not isinstance(members, dict):
        raise Error.at(place, f"expected a JSON object, found {quote(text)}")
    return [JsonObject(Record(k, text), members, place)]


def _spacy_pairs(value: Any) -> list[Any]:
    """Return the pairs `[text, {"entities": ...}]` that a value is, or lists as `annotations`."""
    if isinstance(value, dict):
        listed = None if "text" in value else value.get("annotations")
        pairs = list(filter(None, listed)) if isinstance(listed, list) else []
    else:
        pairs = [value]
    are_pairs = (isinstance(each, list) and list(map(type, each)) == [str, dict] for each in pairs)
    return pairs if all(are_pairs) else []


def plain_value(text: str) -> Any:
    """Parse JSON with Python's own numbers. An integer too long for those stays a string."""
    return json.loads(text, parse_int=lambda text: int(text) if len(text) < 100 else _number(text))


def check_record_size(size: int, place: str) -> None:
    if size > limits.LINE_BYTES:
        raise Error.at(place, f"a record of more than {limits.LINE_BYTES >> 20} MiB; split it")


def _is_too_deep(value: object) -> bool:
    level = [value]
    for _ in range(limits.JSON_DEPTH):
        containers = (each for each in level if isinstance(each, list | dict))
        children = (each.values() if isinstance(each, dict) else each for each in containers)
        level = [child for child in chain.from_iterable(children) if isinstance(child, list | dict)]
    return bool(level)


def _too_deep(place: str) -> Error:
    return Error.at(place, f"JSON nested more than {limits.JSON_DEPTH} deep")


def _invalid(place: str, error: json.JSONDecodeError, rest: str) -> Error:
    where = quote(rest) if rest else "the end of the line"
    return Error.at(place, f"not valid JSON: {error.msg.removesuffix(' at')} at {where}")


def is_one_value(lines: list[str]) -> bool:
    """Whether the first lines open an array, or objects that are spread over lines."""
    first = lines[0].strip() if lines else ""
    is_pair = re.match(r'\[\s*"', first) is not None  # of spaCy, on a line of its own
    return (first.startswith("[") and not is_pair) or first == "{"


def as_json_lines(opened: OpenedSource, layout: Layout) -> Iterator[Block]:
    """Put each object on the line where it starts, or on the next if another one has that."""
    name, first_line, n_lines, lines = opened.source.name, 1, 0, bytearray()
    remedy = "put an object on each line, as jq -c '.[]' does"
    data = opened.read_all(limits.JSON_BYTES, "a JSON array", remedy).removeprefix(BOM_UTF8)
    try:
        for line, text in _spread_objects(data, name):
            n_blank = max(line - first_line - n_lines, 0)
            # No string holds a line end, so this changes only the space between values.
            lines += b"\n" * n_blank + b" ".join(map(bytes.strip, text.splitlines())) + b"\n"
            n_lines += n_blank + 1
            if len(lines) > PIECE:
                yield Block.of(name, first_line, bytes(lines), layout)
                first_line, n_lines, lines = first_line + n_lines, 0, bytearray()
    except Error:
        if lines:  # the objects before the error
            yield Block.of(name, first_line, bytes(lines), layout)
        raise
    yield Block.of(name, first_line, bytes(lines), layout)


def _spread_objects(data: bytes, name: str) -> Iterator[tuple[int, bytes]]:
    """Yield the line and the text of each object, and check what stands between them."""
    # In Latin-1 each byte is a character. The objects are decoded when their block is parsed.
    text, is_array = data.decode("latin-1"), data.lstrip().startswith(b"[")
    opening, separator, closing = ("[", ",", "]") if is_array else ("", "", "")

    def place(at: int) -> str:
        return f"{name}:{1 + count_line_ends(data[:at])}"

    def excerpt(at: int) -> str:
        return data[at : at + 30].decode(errors="ignore")

    def after(expected: str, at: int) -> re.Match[str]:
        """Match what is expected, as far as it is there, and the whitespace around it."""
        found = re.compile(rf"[ \t\r\n]*({re.escape(expected)})?[ \t\r\n]*").match(text, at)
        assert found
        return found

    line, start, end, gap = 1, 0, 0, after(opening, 0)
    while gap[1] is not None and text.startswith(("{", opening or "{"), gap.end()):
        line += count_line_ends(data[start : gap.end()])
        start = gap.end()
        try:
            _, end = _LENIENT_DECODER.raw_decode(text, start)
        except json.JSONDecodeError as error:
            if not (end := _closing_bracket(text, start)):
                raise _invalid(place(error.pos), error, excerpt(error.pos)) from None
        except RecursionError:
            raise _too_deep(place(start)) from None
        yield line, data[start:end]
        gap = after(separator, end)
    last = after(closing, end or gap.end())
    if last[1] is None or last.end() < len(text):
        at = max(gap.end(), last.end())
        problem = "expected whole JSON objects, with a comma between two in an array"
        raise Error.at(place(at), f"{problem}; found {quote(excerpt(at))}")


def _closing_bracket(text: str, start: int) -> int:
    """Return the end of an invalid object, so that --on-error can pass it, or 0 if it has none."""
    depth = 0
    for token in re.compile(r'"(?:[^"\\]|\\.)*+"?|[][{}]').finditer(text, start):
        depth += {"{": 1, "[": 1, "}": -1, "]": -1}.get(token[0], 0)
        if not depth:
            return token.end()
    return 0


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
            warn(place, f"replaced the field {quote(name)}; rename it to keep both", "replaced")
        else:
            kept.append(record[key.start(1) : end])
    return "{" + ", ".join(kept) + "}"
