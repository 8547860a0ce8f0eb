"""`slash`: a sentence on a line, as `word/TAG`, `word_TAG` or `word|POS|tag`."""

import re
from dataclasses import replace

import numpy as np

from hmmtag.core.arrays import Array, Bytes, first_set
from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, quote
from hmmtag.core.layout import TAG, Column, Layout
from hmmtag.core.strings.spans import Spans, join
from hmmtag.core.tagging import Tagging
from hmmtag.formats import fit
from hmmtag.formats.base import Carry, WriteOptions
from hmmtag.formats.cells import splice, tag_names
from hmmtag.formats.lines import LineFormat
from hmmtag.formats.sample import Sample, Sureness, opens_columns
from hmmtag.formats.spreadsheet import cells

SEPARATORS = "/|_"  # that are recognised
MAX_PARTS = 16


class Slash(LineFormat):
    name = "slash"
    rewrites = writes = True
    has_tags = True
    is_by_line = False  # the first one shows the separator
    holds_confidence = False
    final_line_ends = 1
    breakers = "\t\r\n "
    word_checks = (fit.word_with_byte_order_mark,)

    def sureness(self, sample: Sample) -> Sureness:
        is_found = not sample.is_table and (_find_separator(sample) or _is_penn(sample))
        return Sureness.SURE if is_found else Sureness.NO

    def lines_to_claim(self, sample: Sample) -> int | None:
        n_lines, reading = sample.lines.index(sample.filled[0]) + 1, sample.reading
        first = Sample(sample.name, "", sample.lines[:n_lines], reading)
        is_expected = reading.separator or reading.tagged
        is_found = is_expected and not opens_columns(first.filled[0]) and self.sureness(first)
        return n_lines if reading.format or is_found else 0

    def layout(self, known: Layout, sample: Sample) -> Layout:
        reading = sample.reading
        if _is_penn(sample):
            problem = "word/TAG between the brackets and rules of the Penn Treebank's .pos files"
            raise Error(f"{sample.name}:1: {problem}; drop those, and put a sentence on each line")
        separator = reading.separator or _find_separator(sample) or "/"
        # Words hold slashes, as in `1/2`, so only the user can say that an item has more parts.
        width = 2 if separator == "/" and not reading.separator else _parts(sample, separator)
        tag = Column(str(width), (width - 1,))
        if width > 2 and reading.column:
            tag = Column.named(reading.column, (), width, f"{sample.name}:1")
            if tag.fields == (0,):
                raise Error(f"{sample.name}:1: column 1 holds the words; see --column")
        return (
            super()
            .layout(known, sample)
            ._replace(
                conllu_column=reading.named_column,
                tag_separator=separator,
                width=width,
                tag=tag if width > 2 else None,
            )
        )

    def read(self, block: Block) -> Batch:
        """An item that lacks a part is an error with slashes, and else a word with no tag."""
        batch, layout = super().read(block), block.layout
        items, cuts = batch.words, _cuts(batch.words, layout)
        field = layout.tag.fields[0] if layout.tag else 1
        start, end = cuts[field - 1] + 1, cuts[field]
        is_bad = (cuts[0] <= items.start) | (start >= end)
        if layout.tag_separator == "/" and (bad := first_set(is_bad)) is not None:
            found = quote(items.at(bad))
            raise Error(f"{batch.place(bad)}: expected word/TAG, found {found}; see --format")
        words = Spans(items.data, items.start, np.where(is_bad, items.end, cuts[0]))
        tags = Spans(items.data, *(np.where(is_bad, items.end, edge) for edge in (start, end)))
        columns = {TAG: tags.emptied(tags.equal("_"))} if TAG in layout.columns else {}
        return replace(batch, words=words, columns=columns, cells={0: tags})

    def shown(self, columns: list[str], are_chosen: bool) -> list[str]:
        return columns[:1]

    def tag_breakers(self, layout: Layout, tagging: Tagging) -> str:
        return self.breakers + layout.tag_separator

    def rewrite(self, batch: Batch, tagging: Tagging, writing: WriteOptions) -> Bytes:
        old, separator = batch.cells[0], batch.block.layout.tag_separator
        new = join(Spans.either(old.sizes == 0, separator, ""), tag_names(tagging))
        return splice(batch, [(old, new)])

    def write(self, batch: Batch, tagging: Tagging, writing: WriteOptions, carry: Carry) -> Bytes:
        """Write a line for each sentence, or for each line of an input whose lines matter."""
        layout = batch.block.layout
        line_ends = np.zeros(len(batch), np.int32)  # after each word
        line_ends[batch.lasts], leading = 1, 0
        if layout.keeps_lines and not layout.paragraphs:
            lines = np.append(batch.lines(batch.lasts), batch.block.n_whole_lines)
            line_ends[batch.lasts], leading = np.diff(lines), lines[0]
        # After a word comes the space of this buffer, or so many of its line ends.
        buffer = np.frombuffer(b" " + b"\n" * line_ends.max(initial=0), np.uint8)
        after = Spans(buffer, np.minimum(line_ends, 1), line_ends + 1)
        text = join(batch.words, layout.tag_separator.encode(), tag_names(tagging), after).data
        return np.concatenate([np.full(leading, ord("\n"), np.uint8), text])


def _cuts(items: Spans, layout: Layout) -> list[Array]:
    """Return where each part of the items ends, counting the separators from the right."""
    separator = ord(layout.tag_separator)
    places = np.append(-1, np.flatnonzero(items.data == separator))
    # In `word__` the last character is no separator, but the blank tag.
    last = np.searchsorted(places, items.end - 1 if separator == ord("_") else items.end) - 1
    backwards = [places[np.maximum(last - k, 0)] for k in range(layout.width - 1)]
    return [*reversed(backwards), items.end]


def _items(sample: Sample) -> list[str]:
    return cells(" ".join(sample.rows[:50]), " ")


def _is_penn(sample: Sample) -> bool:
    if not sample.reading.tagged:
        return False
    untagged = [item for item in _items(sample) if "/" not in item]
    are_marks = all(re.fullmatch(r"[][]|={5,}", item) for item in untagged)
    return are_marks and 1 < len(untagged) < len(_items(sample))


def _find_separator(sample: Sample) -> str | None:
    """Find one that most items have, with what looks like a tag after it."""
    reading, items, text = sample.reading, _items(sample), "".join(sample.rows[:50])
    for separator in reading.separator or SEPARATORS:
        if text.count(separator) < 0.8 * len(items):  # a quick way to the same answer for prose
            continue
        tags = [item.rpartition(separator)[2] for item in items if separator in item[1:-1]]
        is_expected = separator in ("/", reading.separator)
        is_word_a_line = len(items) == len(sample.rows[:50]) and len(items) > 1
        is_one_column = is_word_a_line and sample.has_breaks
        if len(tags) < 0.8 * len(items) or (is_one_column and not is_expected):
            continue
        if reading.tagged or reading.format:
            return separator
        if not is_expected:  # so that `snake_case names_here` stays prose
            tags = [tag for tag in tags if tag in reading.model_tags or tag == tag.upper()]
        if sum(map(_may_be_tag, tags)) >= 0.8 * len(items) and len(items) > 1:
            return separator
    return None


def _parts(sample: Sample, separator: str) -> int:
    """Return the number of parts that nine items in ten have, or more."""
    counts = sorted(item[1:-1].count(separator) for item in _items(sample))
    return min(max(counts[len(counts) // 10] + 1, 2), MAX_PARTS) if counts else 2


def _may_be_tag(text: str) -> bool:
    """Whether it is no end of a date or of a URL."""
    return not text.isdigit() and not re.search(r"\w[.?=]\w", text)
