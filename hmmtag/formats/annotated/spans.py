"""Annotated spans, as every annotation tool's reader gives them: from offsets to positions."""

from bisect import bisect
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import bounds_of, ids
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.options import CHARACTERS, OFFSET_UNITS, UTF16
from hmmtag.core.raw_text import Annotations
from hmmtag.core.strings.code_points import code_points
from hmmtag.formats.text.prose import positions_of


class AnnotatedSpan(NamedTuple):
    """An annotated entity, by its offsets in a text."""

    start: int
    end: int
    type: str
    place: str
    text: str | None = None  # that it marks, if the annotation records that


class AnnotatedText(NamedTuple):
    """The text of one document, and its spans."""

    text: str
    spans: list[AnnotatedSpan] | None  # None if nobody has labelled it


def annotations_of(batch: Batch, documents: Sequence[AnnotatedText]) -> Annotations:
    """Locate the spans in a batch that holds these documents."""
    unit, owners, spans = batch.block.layout.options.offset_unit, [], []
    for k, (text, given) in enumerate(documents):
        own = _without_overlaps(_in_characters(text, given or [], unit))
        owners += [k] * len(own)
        spans += own
    return Annotations(
        start=positions_of(batch, ids(owners), ids([span.start for span in spans])),
        end=positions_of(batch, ids(owners), ids([span.end for span in spans])),
        types=[span.type for span in spans],
        is_labelled=np.array([document.spans is not None for document in documents], bool),
    )


class _Counting(NamedTuple):
    """One way in which a tool may count offsets."""

    unit: str
    line_end: int | None = None  # its size, if the tool saw other line ends than the file has
    origin: int = 0  # 1 if it counted a byte-order mark

    def converted(self, text: str, spans: list[AnnotatedSpan]) -> list[AnnotatedSpan]:
        """Return the spans with offsets that count characters."""
        if self == _Counting(CHARACTERS) or (self == _Counting(UTF16) and text.isascii()):
            return spans
        codes = code_points(text)
        sizes = np.where((codes > 0xFFFF) & (self.unit == UTF16), 2, 1)
        if self.line_end:
            is_line_feed = codes == ord("\n")
            sizes[is_line_feed] = self.line_end
            sizes[:-1][(codes[:-1] == ord("\r")) & is_line_feed[1:]] = 0
        edges = np.searchsorted(self.origin + bounds_of(sizes), [span[:2] for span in spans])
        pairs = zip(spans, edges.tolist(), strict=True)
        return [span._replace(start=start, end=end) for span, (start, end) in pairs]


_COUNTINGS = [
    _Counting(unit, line_end, origin)
    for origin, line_end, unit in product((0, 1), (None, 1, 2), OFFSET_UNITS)
]


def _in_characters(text: str, spans: list[AnnotatedSpan], unit: str | None) -> list[AnnotatedSpan]:
    """Convert the offsets. The spans' own texts decide how they count, and else `unit` does."""
    usual = _Counting(unit or CHARACTERS)
    if any(span.text for span in spans):
        for counting in usual, *_COUNTINGS:
            converted = counting.converted(text, spans)
            if all(_marks_its_text(span, text) for span in converted):
                return converted
    converted = usual.converted(text, spans)
    in_utf16 = converted if unit else _Counting(UTF16).converted(text, spans)
    is_ambiguous = in_utf16 != converted
    if is_ambiguous and _are_whole_words(converted, text) and not _are_whole_words(in_utf16, text):
        in_utf16 = converted  # so there is no reason to mention that unit
    for given, span, other in zip(spans, converted, in_utf16, strict=True):
        if not _is_within(span, text):
            problem = f"the span from {given.start} to {given.end} is no part of the text"
            remedy = "; try --offset-unit utf-16" if _is_within(other, text) else ""
            raise Error.at(span.place, f"{problem}, which has {len(text):,} characters{remedy}")
        _check_edges(span, other, text)
    return converted


def _is_within(span: AnnotatedSpan, text: str) -> bool:
    return span.start < span.end <= len(text)


def _marks_its_text(span: AnnotatedSpan, text: str) -> bool:
    is_same = not span.text or span.text.split() == text[span.start : span.end].split()
    return is_same and _is_within(span, text)


def _check_edges(span: AnnotatedSpan, in_utf16: AnnotatedSpan, text: str) -> None:
    """Warn of a span that UTF-16 would move, or that seems to be out of place."""
    marked, other = text[span.start : span.end], text[in_utf16.start : in_utf16.end]
    if in_utf16 != span:
        problem = f"a span marks {quote(marked)}, or with --offset-unit utf-16 {quote(other)}"
        warn(span.place, f"{problem}; give that, or --offset-unit characters", "offset unit")
    elif _splits_cased_word(span, text) or marked.isspace() or not _marks_its_text(span, text):
        problem = f"a span marks {quote(marked)}; do the offsets count characters?"
        warn(span.place, problem, "offsets")


def _edge_pairs(span: AnnotatedSpan, text: str) -> list[str]:
    """Return the two characters around each edge that is inside the text."""
    return [text[at - 1 : at + 1] for at in (span.start, span.end) if 0 < at < len(text)]


def _are_whole_words(spans: list[AnnotatedSpan], text: str) -> bool:
    for span in spans:
        marked = text[span.start : span.end]
        is_trimmed = _is_within(span, text) and marked == marked.strip()
        if not is_trimmed or any(map(str.isalnum, _edge_pairs(span, text))):
            return False
    return True


def _splits_cased_word(span: AnnotatedSpan, text: str) -> bool:
    """Only letters with case count, since many other scripts have no spaces."""
    return any(all(c.islower() or c.isupper() for c in pair) for pair in _edge_pairs(span, text))


def _without_overlaps(spans: list[AnnotatedSpan]) -> list[AnnotatedSpan]:
    """Keep the longer of two spans that overlap, or else the earlier. Return them in order."""
    kept: list[AnnotatedSpan] = []
    distinct = {span[:3]: span for span in spans}.values()
    for span in sorted(distinct, key=lambda span: (span.start - span.end, span.start)):
        at = bisect(kept, span.start, key=lambda other: other.start)
        neighbours = kept[max(at - 1, 0) : at + 1]
        if any(other.start < span.end and span.start < other.end for other in neighbours):
            problem = f"the span from {span.start} to {span.end} overlaps one that is kept"
            warn(span.place, problem, "overlap")
        else:
            kept.insert(at, span)
    return kept
