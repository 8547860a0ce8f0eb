"""`slash`: a sentence on a line, as `word/TAG`, `word_TAG` or `word|POS|tag`."""

import re

import numpy as np

from hmmtag.core.arrays import Array, Bytes, first_true, nonzero
from hmmtag.core.batch import Batch, Block
from hmmtag.core.columns import TAG, Prediction
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.layout import ColumnSource, Layout
from hmmtag.core.options import WriteOptions
from hmmtag.core.strings.spans import Spans, join
from hmmtag.formats import round_trip
from hmmtag.formats.base import WriterState
from hmmtag.formats.cells import splice
from hmmtag.formats.preview import Certainty, Preview, has_lemmas_last, opens_columns
from hmmtag.formats.spreadsheet import cells
from hmmtag.formats.text.base import LineFormat

SEPARATORS = "/|_"  # that are recognised
MAX_PARTS = 16


class Slash(LineFormat):
    """The format with a sentence on each line, and a tag attached to each word."""

    name = "slash"
    rewrites = writes = True
    has_tags = True
    is_by_line = False  # the first one shows the separator
    holds_confidence = False
    final_line_ends = 1
    reserved = "\t\r\n "
    word_checks = (round_trip.word_with_byte_order_mark,)

    def certainty(self, preview: Preview) -> Certainty:
        is_found = not preview.is_table and (_find_separator(preview) or _is_penn(preview))
        return Certainty.CERTAIN if is_found else Certainty.NO

    def lines_to_detect(self, preview: Preview) -> int | None:
        n_lines, request = preview.lines.index(preview.nonblank[0]) + 1, preview.request
        first = preview.with_lines(preview.lines[:n_lines])
        is_expected = request.options.separator or request.tagged
        is_found = is_expected and not opens_columns(first.nonblank[0]) and self.certainty(first)
        return n_lines if request.options.format or is_found else 0

    def layout(self, known: Layout, preview: Preview) -> Layout:
        request, place = preview.request, f"{preview.name}:1"
        if _is_penn(preview):
            problem = "word/TAG between the brackets and rules of the Penn Treebank's .pos files"
            raise Error.at(place, f"{problem}; drop those, and put a sentence on each line")
        separator = request.options.separator or _find_separator(preview) or "/"
        # Words hold slashes, as in `1/2`, so only the user can say that an item has more parts.
        has_two_parts = separator == "/" and not request.options.separator
        width = 2 if has_two_parts else _parts(preview, separator)
        has_lemmas = has_lemmas_last(item.split(separator) for item in _items(preview))
        field = 1 if width == 3 and has_lemmas else width - 1
        tag = ColumnSource(str(field + 1), (field,))
        if width > 2 and request.column:
            tag = ColumnSource.named(request.column, (), width, place)
            if tag.fields == (0,):
                raise Error.at(place, "column 1 holds the words; see --column")
        layout = super().layout(known, preview)
        return layout._replace(
            conllu_column=request.named_column,
            tag_separator=separator,
            width=width,
            tag=tag if width > 2 else None,
        )

    def read(self, block: Block) -> Batch:
        """An item that lacks a part is an error with slashes, and else a word with no tag."""
        batch, layout = super().read(block), block.layout
        items, ends = batch.words, _part_ends(batch.words, layout)
        field = layout.tag.fields[0] if layout.tag else 1
        start, end = ends[field - 1] + 1, ends[field]
        is_bad = (ends[0] <= items.start) | (start >= end)
        if layout.tag_separator == "/" and (bad := first_true(is_bad)) is not None:
            found = quote(items.at(bad))
            raise Error.at(batch.place(bad), f"expected word/TAG, found {found}; see --format")
        words = Spans(items.data, items.start, np.where(is_bad, items.end, ends[0]))
        tags = Spans(items.data, *(np.where(is_bad, items.end, edge) for edge in (start, end)))
        columns = {TAG: tags.emptied(tags.equal("_"))} if TAG in layout.columns else {}
        return batch.replace(words=words, columns=columns, cells={0: tags})

    def columns_to_write(self, columns: list[str], are_selected: bool, layout: Layout) -> list[str]:
        """Only a separator that the user names gives an item more than two parts."""
        if are_selected and layout.options.separator and layout.format != self.name:
            return columns
        if are_selected and len(columns) > 1:
            problem = f"slash output has only {columns[0]}"
            warn("--column", f"{problem}; from other formats, --separator _ gives word_TAG_lemma")
        return columns[:1]

    def reserved_in_tags(self, layout: Layout, prediction: Prediction) -> str:
        return self.reserved + layout.tag_separator

    def rewrite(self, batch: Batch, options: WriteOptions) -> Bytes:
        old, separator = batch.cells[0], batch.block.layout.tag_separator
        tags = batch.first_prediction.values()
        new = join(Spans.from_flags(old.sizes == 0, separator, ""), tags)
        return splice(batch, [(old, new)])

    def write(self, batch: Batch, options: WriteOptions, state: WriterState) -> Bytes:
        """Write a line for each sentence, or for each line of an input whose lines matter."""
        layout, separator = batch.block.layout, batch.block.layout.tag_separator.encode()
        tags = [piece for own in batch.predictions.values() for piece in (separator, own.values())]
        line_ends = np.zeros(len(batch), np.int32)  # after each word
        line_ends[batch.lasts], leading = 1, 0
        if layout.keeps_lines and not layout.paragraphs:
            lines = np.hstack([batch.lines(batch.lasts), batch.block.n_whole_lines])
            line_ends[batch.lasts], leading = np.diff(lines), lines[0]
        # After a word comes the space of this buffer, or so many of its line ends.
        buffer = np.frombuffer(b" " + b"\n" * line_ends.max(initial=0), np.uint8)
        after = Spans(buffer, np.minimum(line_ends, 1), line_ends + 1)
        text = join(batch.words, *tags, after).data
        return np.concatenate([np.full(leading, ord("\n"), np.uint8), text])


def _part_ends(items: Spans, layout: Layout) -> list[Array]:
    """Return where each part of the items ends, counting the separators from the right."""
    separator = ord(layout.tag_separator)
    places = np.hstack([-1, nonzero(items.data == separator)])
    # In `word__` the last character is no separator, but the blank tag.
    last = np.searchsorted(places, items.end - 1 if separator == ord("_") else items.end) - 1
    backwards = [places[np.maximum(last - k, 0)] for k in range(layout.width - 1)]
    return [*reversed(backwards), items.end]


def _items(preview: Preview) -> list[str]:
    return cells(" ".join(preview.rows[:50]), " ")


def _is_penn(preview: Preview) -> bool:
    if not preview.request.tagged:
        return False
    untagged = [item for item in _items(preview) if "/" not in item]
    are_marks = all(re.fullmatch(r"[][]|={5,}", item) for item in untagged)
    return are_marks and 1 < len(untagged) < len(_items(preview))


def _find_separator(preview: Preview) -> str | None:
    """Find a separator that most items have, with what looks like a tag after it."""
    request, items, text = preview.request, _items(preview), "".join(preview.rows[:50])
    for separator in request.options.separator or SEPARATORS:
        if text.count(separator) < 0.8 * len(items):  # a quick way to the same answer for prose
            continue
        tags = [item.rpartition(separator)[2] for item in items if separator in item[1:-1]]
        is_expected = separator in ("/", request.options.separator)
        is_word_a_line = len(items) == len(preview.rows[:50]) and len(items) > 1
        is_one_column = is_word_a_line and preview.has_breaks
        if len(tags) < 0.8 * len(items) or (is_one_column and not is_expected):
            continue
        if request.tagged or request.options.format:
            return separator
        if not is_expected:  # so that `snake_case names_here` stays prose
            tags = [tag for tag in tags if tag in request.model_tags or tag == tag.upper()]
        if sum(map(_may_be_tag, tags)) >= 0.8 * len(items) and len(items) > 1:
            return separator
    return None


def _parts(preview: Preview, separator: str) -> int:
    """Return the number of parts that nine items in ten have, or more."""
    counts = sorted(item[1:-1].count(separator) for item in _items(preview))
    return min(max(counts[len(counts) // 10] + 1, 2), MAX_PARTS) if counts else 2


def _may_be_tag(text: str) -> bool:
    """Whether a text is not the end of a date or of a URL."""
    return not text.isdigit() and not re.search(r"\w[.?=]\w", text)
