"""Write other input as a vertical file: rows of tokens, and the lines of XML between them."""

import json
import re
from collections import defaultdict
from itertools import pairwise

import numpy as np

from hmmtag.core.arrays import Array, Bytes, ids
from hmmtag.core.batch import Batch
from hmmtag.core.strings.spans import Spans, join, join_rows
from hmmtag.core.tagging import Tagging
from hmmtag.formats.base import Carry, WriteOptions
from hmmtag.formats.cells import added_columns, utf8
from hmmtag.formats.escapes import all_escaped, attribute, escaped
from hmmtag.formats.markup import Tag, tags_of
from hmmtag.formats.multiword import Tokens, tokens_of

END_OF_TEXT = "</text>\n"

# The lines of XML stand in the gaps: gap k is before token k, and the last is after all of them.
Gaps = dict[int, list[str]]


def write_vertical(batch: Batch, tagging: Tagging, writing: WriteOptions, carry: Carry) -> Bytes:
    tokens = tokens_of(batch)
    rows = tokens.forms.mapped(escaped)
    word_bounds = np.append(tokens.first, len(batch))
    for column in added_columns(batch, tagging, writing.confidence, all_escaped):
        rows = join(rows, b"\t", join_rows(column, word_bounds, b"+"))

    gaps = _gaps(batch, tokens, carry)
    last = "".join(gaps.pop(len(rows), []))
    before = Spans.repeated("", len(rows)).replaced(
        ids(list(gaps)), Spans.of(map("".join, gaps.values()))
    )
    return np.concatenate([join(before, rows, b"\n").data, utf8(last)])


def _gaps(batch: Batch, tokens: Tokens, carry: Carry) -> Gaps:
    """Fill each gap with: the end of a sentence, what stands between two, the start of the next."""
    starts = batch.position[tokens.first]
    between = _outer_lines(batch, starts, carry)
    ending: Gaps = defaultdict(list)
    opening: Gaps = defaultdict(list)
    is_marked_up = bool(batch.prose and batch.block.layout.markup)
    has_paragraphs = bool(batch.prose and batch.block.layout.paragraphs and not is_marked_up)
    opens_paragraph = np.zeros(len(starts) + 1, bool)
    opens_paragraph[-1] = not batch.block.breaks_off
    if batch.prose:
        opens_paragraph[np.searchsorted(starts, batch.prose.paragraphs)] = True
    for low, high in pairwise(tokens.bounds.tolist()):
        opening[low], ending[high] = ["<s>\n"], ["</s>\n"]
        if is_marked_up:
            _nest(between, low, high, opening[low], ending[high])
        if has_paragraphs and opens_paragraph[low]:
            opening[low].insert(0, "<p>\n")
        if has_paragraphs and opens_paragraph[high]:
            ending[high].append("</p>\n")
    return {
        gap: [*ending[gap], *(tag.text + "\n" for tag in between[gap]), *opening[gap]]
        for gap in sorted({*ending, *between, *opening})
    }


def _outer_lines(batch: Batch, starts: Array, carry: Carry) -> dict[int, list[Tag]]:
    """Place the input's own tags, and those of its documents. One inside a word follows it."""
    layout, placed = batch.block.layout, []
    for k, document in enumerate(batch.documents):
        if carry.is_open and layout.documents and not layout.has_whole_documents:
            break  # the file's document goes on
        if carry.is_open:
            placed.append((document.position, Tag(END_OF_TEXT.strip(), "")))
        fields = _fields(batch, k) if batch.records else ""
        placed.append((document.position, Tag(f"<text{attribute('id', document.id)}{fields}>", "")))
        carry.is_open = True
    if batch.prose and layout.markup:
        positions, tags = tags_of(batch.prose)
        placed += zip(positions.tolist(), tags, strict=True)
    placed.sort(key=lambda each: each[0])
    lines: dict[int, list[Tag]] = defaultdict(list)
    gaps = np.searchsorted(starts, [position for position, _ in placed]).tolist()
    for gap, (_, tag) in zip(gaps, placed, strict=True):
        lines[gap].append(tag)
    if carry.is_open and layout.has_whole_documents:
        lines[len(starts)].append(Tag(END_OF_TEXT.strip(), ""))
        carry.is_open = False
    return lines


def _fields(batch: Batch, record: int) -> str:
    """Return the user's other strings and numbers as attributes, under names that XML allows."""
    layout = batch.block.layout
    attributes: dict[str, str] = {}
    members = json.loads(batch.records[record].json, parse_int=str, parse_float=str)
    for key, value in members.items():
        if isinstance(value, str) and key not in (layout.text_field, layout.id_field, "id"):
            name = re.sub(r"[^A-Za-z0-9_À-ÖØ-öø-˿Ͱ-ͽͿ-῿ぁ-힣]|^(?=[0-9]|$)", "_", key)
            while name in attributes:
                name += "_"
            attributes[name] = attribute(name, value)
    return "".join(attributes.values())


def _nest(
    between: dict[int, list[Tag]], low: int, high: int, opening: list[str], ending: list[str]
) -> None:
    """Draw into a sentence the tags at its edges whose partners are inside it."""
    unclosed: list[str] = []
    unopened: list[str] = []
    for tag in (tag for gap in range(low + 1, high) for tag in between.get(gap, ())):
        if tag.opens:
            unclosed.append(tag.name)
        elif tag.closes and unclosed[-1:] == [tag.name]:
            unclosed.pop()
        elif tag.closes:
            unopened.append(tag.name)
    before, after = between[low], between[high]
    for name in unopened:
        if before and before[-1].opens and before[-1].name == name:
            opening.insert(1, before.pop().text + "\n")
    for name in reversed(unclosed):
        if after and after[0].closes and after[0].name == name:
            ending.insert(-1, after.pop(0).text + "\n")
    if before and after and (before[-1].name, after[0].text) == ("s", "</s>"):  # it has its own
        opening.pop(0)
        ending.pop()
