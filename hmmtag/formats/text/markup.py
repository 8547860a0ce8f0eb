"""XML and HTML: remove markup from running text, and escape or unescape users' text."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Ids, ids
from hmmtag.core.batch import Batch
from hmmtag.core.errors import quote, warn
from hmmtag.core.raw_text import MarkupEdits, Prose
from hmmtag.formats.round_trip import Unwritable, first_unwritable

# These end a sentence: the blocks of HTML, and the usual ones of TEI and of corpora.
BLOCKS = """address article aside blockquote body br caption cell dd details div dl doc dt
    figcaption figure footer form h1 h2 h3 h4 h5 h6 head header hr html item l lg li main nav ol
    option p para pre row s section summary table tbody td text tfoot th thead title tr ul"""
# And these may stand inside a word.
INLINE = "a abbr b big code del em font hi i ins mark small span strong sub sup tt u wbr"

REFERENCE = r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z][A-Za-z0-9]{1,31});"
_NAME = rb"[A-Za-z_\x80-\xff][\w.\x80-\xff-]*+(?::[\w.\x80-\xff-]++)?"
_ATTRIBUTES = rb"""(?:=\s*+"[^"]*+"?|=\s*+'[^']*+'?|[^<>])*+"""
_CERTAIN_TAG = rb"<(?i:/[a-z][\w:-]{0,40}>|br ?/?>|!doctype|\?xml)"
# An attribute's value that holds tags, and either spans lines or ends in the middle of another
_RUNAWAY_VALUE = rb"""=\s*+(["'])(?=(?:(?!\1)[^<])*+<)(?:(?:(?!\1).)*+\n|(?:(?!\1).)*+\1\w)"""
_FOOTNOTE = re.compile(rb"<sup[^<>]*>(?:<[^<>]*>)*+(?:[\d\[(*]|\xe2\x80[\xa0\xa1])", re.IGNORECASE)
# What opens always matches, to the end if need be, so that no text is searched twice.
_PIECES = [
    rb"<!--.*?(?:-->|(?P<endless_comment>\Z))",
    rb"<(?P<code>script|style)(?=[\s>])%s(?<!/)>.*?(?:</(?P=code)\s*>|(?P<endless_code>\Z))"
    % _ATTRIBUTES,
    rb"<!\[CDATA\[(?P<data>.*?)(?:\]\]>|\Z)",
    # The line break after a token of TEI is layout, and ends no sentence.
    rb"<[/!?]?(?P<name>%s)(?=\s|[/?]?>)%s(?P<closed>>(?:(?:(?<=</w>)|(?<=</pc>))\s+)?)?"
    % (_NAME, _ATTRIBUTES),
    rb"(?P<reference>%s)" % REFERENCE.encode(),
]


@cache
def _pattern() -> re.Pattern[bytes]:
    return re.compile(b"|".join(_PIECES), re.DOTALL | re.IGNORECASE)


@cache
def _known_replacements() -> dict[bytes, bytes]:
    blocks = dict.fromkeys(BLOCKS.encode().split(), b"\n\n")  # which ends a paragraph too
    return blocks | dict.fromkeys(INLINE.encode().split(), b"")


def character_of(reference: str) -> str:
    """Read `&amp;` or `&#38;`. An unknown name stays as it is."""
    from html import entities, unescape

    if reference.startswith("&#"):
        return unescape(reference) or "\ufffd"
    return entities.html5.get(reference[1:], reference)


def without_markup(original: Batch, texts: Iterable[tuple[int, int]]) -> tuple[bytes, MarkupEdits]:
    """Return a batch's bare text. No piece of markup reaches out of one of its `texts`."""
    data, bare, places, done = original.block.data, bytearray(), [], 0
    for low, high in texts:
        for start, end, replacement in _replacements(original, low, high):
            bare += data[done:start]
            places += [start, end, len(bare), len(bare) + len(replacement)]
            bare += replacement
            done = end
    bare += data[done:]
    return bytes(bare), MarkupEdits(*map(ids, np.reshape(places, (-1, 4)).T))


def _replacements(original: Batch, low: int, high: int) -> Iterator[tuple[int, int, bytes]]:
    for piece in _pattern().finditer(original.block.data, low, high):
        if piece["reference"]:
            yield *piece.span(), character_of(piece[0].decode()).encode()
        elif piece["data"] is not None:
            yield piece.start(), piece.start("data"), b""
            yield piece.end("data"), piece.end(), b""
        elif piece["name"]:
            if piece["closed"]:  # or else it is text, such as `a<b and c`
                if piece[0].count(b"<") > 1 and re.search(_RUNAWAY_VALUE, piece[0]):
                    problem = "a quote in this tag is not closed, so it hides the text that follows"
                    warn(original.place_at(piece.start()), problem)
                yield *piece.span(), _replacement_of(piece)
        else:
            if piece["endless_comment"] is not None or piece["endless_code"] is not None:
                problem = "a comment or a script never ends, so it hides the rest"
                warn(original.place_at(piece.start()), problem)
            yield *piece.span(), b""


def _replacement_of(tag: re.Match[bytes]) -> bytes:
    """An unknown element separates words, but not a word from punctuation: `(<x>Ada</x>).`"""
    text, start, end = tag.string, tag.start(), tag.end()
    if tag["closed"] != b">" or _FOOTNOTE.match(text, start):
        return b" "
    before, after = text[max(start - 1, 0) : start], text[end : end + 4].decode(errors="ignore")[:1]
    ends_footnote = tag[0].lower() == b"</sup>" and not before.isalpha()
    is_between_links = text[start : end + 3].lower() in (b"</a><a ", b"</a><a>")
    known = _known_replacements().get(tag["name"].lower())
    if known is not None and not ends_footnote and not is_between_links:
        return known
    return b" " if (after.isalnum() or after == "<") and before not in b"([\"'" else b""


def masked(data: bytearray) -> bytearray:
    """Overwrite the markup with letters, so that no line seems to end inside it."""
    return bytearray(_pattern().sub(lambda piece: b"x" * len(piece[0]), data))


class MarkupTag(NamedTuple):
    """The start or the end of an element, or an empty one."""

    text: str  # on one line
    name: str

    @property
    def closes(self) -> bool:
        return self.text.startswith("</")

    @property
    def opens(self) -> bool:
        return not self.closes and not self.text.endswith("/>")


def tags_of(prose: Prose) -> tuple[Ids, list[MarkupTag]]:
    """Return the tags that were taken out, and their positions. Declarations are left out."""
    edits, positions, tags = prose.edits, [], []
    for start, end, position in zip(*(places.tolist() for places in edits[:3]), strict=True):
        piece = _pattern().match(prose.original, start, end)
        if piece and piece["name"] and piece[0][1] not in b"!?":
            positions.append(position)
            text = re.sub(REFERENCE, _in_xml, b" ".join(piece[0].split()).decode())
            tags.append(MarkupTag(text, piece["name"].decode().lower()))
    return ids(positions), tags


def _in_xml(reference: re.Match[str]) -> str:
    """Spell a character as `cwb-encode -x` can read it: itself, or one of XML's five entities."""
    return _value(character_of(reference[0])).replace("'", "&apos;")


def warn_of_markup(batch: Batch) -> None:
    """Warn of what is certainly markup: the end of an element, a line break or a declaration."""
    data = batch.block.data
    if b"<" in data and (tag := re.search(_CERTAIN_TAG, data)):
        problem = f"{quote(tag[0].decode())} is read as text; --markup would skip the tags"
        warn(batch.place_at(tag.start()), problem, kind="markup as text")


# Escaping


_INVALID_IN_XML = "[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"  # even as references
_REFERENCES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_ESCAPES = str.maketrans(_REFERENCES)


def escaped(text: str) -> str:
    """Escape text for a cell of a vertical file."""
    if text.isalnum():
        return text
    return valid_in_xml(text).translate(_ESCAPES)


def valid_in_xml(text: str) -> str:
    return re.sub(_INVALID_IN_XML, "\ufffd", text)


def attribute(name: str, value: str) -> str:
    return f' {name}="{_value(value)}"'


def _value(text: str) -> str:
    """Escape an attribute's value. Tabs and line breaks become spaces, as XML would read them."""
    return escaped(re.sub(r"\r\n|[\t\r\n]", " ", text)).replace('"', "&quot;")


def all_escaped(texts: list[str]) -> list[str]:
    return list(map(escaped, texts))


def unescaped(text: str) -> str:
    if "&" not in text:
        return text
    return re.sub(REFERENCE, lambda reference: character_of(reference[0]), text)


def word_invalid_in_xml(batch: Batch) -> Unwritable | None:
    if not re.search(rb"[\x00-\x08\x0b\x0c\x0e-\x1f\xc0]|\xef\xbf[\xbe\xbf]", batch.block.data):
        return None
    return first_unwritable(batch.words, lambda word: re.search(_INVALID_IN_XML, word) is not None)
