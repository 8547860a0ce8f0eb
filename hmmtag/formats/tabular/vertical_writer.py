"""Write any input as a vertical file: rows of tokens, and the lines of XML between them."""

import json
import re
from collections import defaultdict
from functools import partial
from itertools import pairwise

import numpy as np

from hmmtag.core.arrays import Array, Bytes, ids
from hmmtag.core.batch import SPACE, Batch
from hmmtag.core.options import WriteOptions
from hmmtag.core.schemes import BEGIN, END, SCHEMES, SINGLE, SpanTags
from hmmtag.core.strings.spans import Spans, join, join_rows
from hmmtag.formats.base import WriterState
from hmmtag.formats.cells import added_columns, utf8
from hmmtag.formats.surface import SurfaceTokens, tokens_of, words_as_tokens
from hmmtag.formats.text.markup import MarkupTag, all_escaped, attribute, escaped, tags_of

NO_SPACE = "<g/>\n"
END_OF_TEXT = "</text>\n"

# The lines of XML stand in the gaps: gap k is before token k, and the last is after all of them.
Gaps = dict[int, list[str]]


def write_vertical(batch: Batch, options: WriteOptions, state: WriterState) -> Bytes:
    tokens = words_as_tokens(batch) if options.split_tokens else tokens_of(batch)
    rows = tokens.forms.mapped(escaped)
    word_bounds = np.hstack([tokens.first, len(batch)])
    columns = added_columns(batch, options.confidence, all_escaped)
    for column, scheme in zip(columns, _schemes(batch, len(columns)), strict=True):
        if scheme:
            tags = join_rows(column, word_bounds, b"\t")
            cells = tags.mapped_if_containing(b"\t", partial(_entity_tag, scheme))
        else:
            cells = join_rows(column, word_bounds, b"+")
        rows = join(rows, b"\t", cells)
    rows = join(rows, b"\n")
    if options.split_tokens:
        rows = join(rows, Spans.from_flags(tokens.space_after != SPACE, NO_SPACE, ""))

    gaps = _gaps(batch, tokens, state)
    last = "".join(gaps.pop(len(rows), []))
    markup = Spans.of(map("".join, gaps.values()))
    before = Spans.repeated("", len(rows)).replaced(ids(list(gaps)), markup)
    return np.concatenate([join(before, rows).data, utf8(last)])


def _schemes(batch: Batch, n_columns: int) -> list[str | None]:
    """Return the entity scheme of each of `added_columns`, or None."""
    first = batch.first_prediction
    schemes = [own.tag_set.scheme for own in batch.predictions.values()]
    schemes += [first.tag_set.scheme] * (len(first.n_best.tags) - 1 if first.n_best else 0)
    return schemes + [None] * (n_columns - len(schemes))


def _entity_tag(scheme: str, of_words: str) -> str:
    """Give a multiword token one tag: that of the first entity among its words' tags."""
    tags = of_words.split("\t")
    spans = SpanTags([*tags, "O"], scheme)
    starts, ends, _ = spans.entities(ids(np.arange(len(tags))), ids([0, len(tags)]))
    if not len(starts):
        return tags[0]
    first, last = int(starts[0]), int(ends[0]) - 1
    spelling = spans.spellings[first]
    if spelling and (spans.role[first], spans.role[last]) == (BEGIN, END):
        return spelling.with_letter(SCHEMES[scheme][SINGLE])
    return tags[last if spans.role[last] == END else first]


def _gaps(batch: Batch, tokens: SurfaceTokens, state: WriterState) -> Gaps:
    """Fill each gap with: the end of a sentence, what stands between two, the start of the next."""
    starts = batch.position[tokens.first]
    between = _outer_lines(batch, starts, state)
    closing: Gaps = defaultdict(list)
    opening: Gaps = defaultdict(list)
    is_marked_up = bool(batch.prose and batch.block.layout.markup)
    has_paragraphs = bool(batch.prose and batch.block.layout.paragraphs and not is_marked_up)
    opens_paragraph = np.zeros(len(starts) + 1, bool)
    opens_paragraph[-1] = not batch.block.ends_mid_line
    if batch.prose:
        opens_paragraph[np.searchsorted(starts, batch.prose.paragraphs)] = True
    for low, high in pairwise(tokens.bounds.tolist()):
        opening[low], closing[high] = ["<s>\n"], ["</s>\n"]
        if is_marked_up:
            _nest(between, low, high, opening[low], closing[high])
        if has_paragraphs and opens_paragraph[low]:
            opening[low].insert(0, "<p>\n")
        if has_paragraphs and opens_paragraph[high]:
            closing[high].append("</p>\n")
    return {
        gap: [*closing[gap], *(tag.text + "\n" for tag in between[gap]), *opening[gap]]
        for gap in sorted({*closing, *between, *opening})
    }


def _outer_lines(batch: Batch, starts: Array, state: WriterState) -> dict[int, list[MarkupTag]]:
    """Place the input's own tags, and those of its documents. One inside a word follows it."""
    layout, placed = batch.block.layout, []
    for k, document in enumerate(batch.documents):
        if state.is_open and layout.documents and not layout.has_whole_documents:
            break  # the file's document continues
        if state.is_open:
            placed.append((document.position, MarkupTag(END_OF_TEXT.strip(), "")))
        fields = _fields(batch, k) if batch.records else ""
        opening = f"<text{attribute('id', document.id)}{fields}>"
        placed.append((document.position, MarkupTag(opening, "")))
        state.is_open = True
    if batch.prose and layout.markup:
        positions, tags = tags_of(batch.prose)
        placed += zip(positions.tolist(), tags, strict=True)
    placed.sort(key=lambda each: each[0])
    lines: dict[int, list[MarkupTag]] = defaultdict(list)
    gaps = np.searchsorted(starts, [position for position, _ in placed]).tolist()
    for gap, (_, tag) in zip(gaps, placed, strict=True):
        lines[gap].append(tag)
    if state.is_open and layout.has_whole_documents:
        lines[len(starts)].append(MarkupTag(END_OF_TEXT.strip(), ""))
        state.is_open = False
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
    between: dict[int, list[MarkupTag]], low: int, high: int, opening: list[str], closing: list[str]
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
            closing.insert(-1, after.pop(0).text + "\n")
    if before and after and (before[-1].name, after[0].text) == ("s", "</s>"):  # it has its own
        opening.pop(0)
        closing.pop()
