"""`csv` and `entities-csv`: tables for a spreadsheet, with a row for each word or entity."""

import json
import re
import weakref
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from hmmtag.core.arrays import Bytes, Ids, row_of
from hmmtag.core.batch import Batch
from hmmtag.core.columns import ENTITY, PREDICTED
from hmmtag.core.layout import Layout
from hmmtag.core.options import WriteOptions
from hmmtag.core.strings.spans import Spans, join, numerals
from hmmtag.formats.base import Format, StreamWriter, WriterState
from hmmtag.formats.cells import decimals, utf8
from hmmtag.formats.entities import mentions_of, unwrapped
from hmmtag.formats.preview import BYTE_ORDER_MARK
from hmmtag.formats.reports.full_names import full_names
from hmmtag.formats.reports.places import offsets_of, places_of, row_ids
from hmmtag.formats.surface import in_running_text
from hmmtag.formats.text.prose import word_offsets

MAX_CONTEXT_BYTES = 2000  # of a sentence, on either side of an entity
HELD_BYTES = 1 << 22  # of the rows of entities; more wait on disk
WORD_COLUMNS = "id", "sentence", "start", "end", "word"
ENTITY_COLUMNS = "id", "start", "end", "type", "text", "name", "confidence", "sentence"

_SPECIAL = b'=+-@",;\t\r\n\xef '  # the bytes without which a cell is its text
_FORMULA = re.compile(r"\s*[=+@\-＝＋＠－]|[\t\r]")
_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][+-]?\d+)?")


def cell(text: str) -> str:
    """Quote a text. An apostrophe goes before what a spreadsheet would take for a formula."""
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search('[",;\t\r\n]', text) else text


def cells(texts: Spans) -> Spans:
    return texts.mapped_if_containing(_SPECIAL, cell)


def header(names: Iterable[str]) -> bytes:
    """Without a byte-order mark, Excel would not read the file as UTF-8."""
    return utf8(BYTE_ORDER_MARK + ",".join(map(cell, names)) + "\r\n").tobytes()


def rows(columns: Sequence[Spans]) -> Bytes:
    return join(
        columns[0], *(piece for each in columns[1:] for piece in (b",", each)), b"\r\n"
    ).data


class WordSheet(Format):
    """The output format with a row for each word."""

    name = "csv"
    writes = True

    def shape(self, layout: Layout | None) -> str:
        return "csv with a row for each word"

    def stream_writer(self) -> type[StreamWriter]:
        return _WordRows


class _WordRows(StreamWriter):
    """The writer of `WordSheet`."""

    def __init__(self) -> None:
        self.has_header = False

    def write(self, batch: Batch, options: WriteOptions, state: WriterState) -> Bytes:
        places, sentence, offsets = places_of(batch, state), row_of(batch.bounds), offsets_of(batch)
        own_ids, numbers = cells(row_ids(batch, places)), numerals(places.number)
        values = own_ids[sentence], numbers[sentence], *map(numerals, offsets), cells(batch.words)
        columns = dict(zip(WORD_COLUMNS, values, strict=True))
        for name, own in batch.predictions.items():
            columns[name] = cells(Spans.of(own.tag_set.names))[own.tags]
        if options.confidence:
            assert batch.first_prediction.confidence is not None
            columns["confidence"] = decimals(batch.first_prediction.confidence)
        opening, self.has_header = b"" if self.has_header else header(columns), True
        return np.append(np.frombuffer(opening, np.uint8), rows(list(columns.values())))


class EntitySheet(Format):
    """The output format with a row for each entity, which repeats its document's fields."""

    name = "entities-csv"
    writes = lists_entities = needs_entities = needs_spacing = True
    other_extensions = ("csv",)

    @property
    def output_extension(self) -> str:
        return "csv"

    def columns_to_write(self, columns: list[str], are_selected: bool, layout: Layout) -> list[str]:
        return [ENTITY]

    def stream_writer(self) -> type[StreamWriter]:
        return _EntityRows


class _EntityRows(StreamWriter):
    """The writer of `EntitySheet`. Any document may add a field, so all rows wait for the end."""

    def __init__(self) -> None:
        from tempfile import SpooledTemporaryFile

        self._held = SpooledTemporaryFile(HELD_BYTES, "w+")  # noqa: SIM115
        weakref.finalize(self, self._held.close)  # after an error, `close` is never reached
        self._fields: dict[str, None] = {}  # in the order of their first use
        self._mentions: dict[tuple[str, str], None] = {}  # of the last document
        self._names: dict[tuple[int, str, str], str] = {}  # by document, where one differs
        self._document = 0

    def write(self, batch: Batch, options: WriteOptions, state: WriterState) -> Bytes:
        places = places_of(batch, state)
        found = mentions_of(batch, batch.predictions[ENTITY], word_offsets(batch))
        sentence, fields = row_of(found.bounds), _other_fields(batch)
        self._fields.update((key, None) for own in fields for key in own)
        document = self._document + np.cumsum(places.number == 1)
        record_lines = [each.line for each in batch.records]
        record = np.searchsorted(record_lines, batch.lines(batch.firsts), "right") - 1
        columns = (
            document[sentence].tolist(),
            record[sentence].tolist(),
            row_ids(batch, places)[sentence].tolist(),
            found.start.tolist(),
            found.end.tolist(),
            found.type.tolist(),
            map(unwrapped, found.text.tolist()),
            decimals(found.confidence).tolist(),
            _sentences_around(batch, sentence),
        )
        last_document = self._document + int((places.number == 1).sum())
        for number, k, own_id, start, end, kind, text, *rest in zip(*columns, strict=True):
            self._go_to(number)
            self._mentions[kind, text] = None
            own_fields = fields[k] if fields else {}
            row = number, own_fields, own_id, start, end, kind, text, *rest
            self._held.write(json.dumps(row) + "\n")
        self._go_to(last_document)
        return utf8("")

    def _go_to(self, document: int) -> None:
        """Settle the names of the last document, if this is another."""
        if document != self._document:
            for (kind, text), name in full_names(self._mentions).items():
                if name != text:
                    self._names[self._document, kind, text] = name
            self._document, self._mentions = document, {}

    def close(self) -> Iterator[bytes]:
        self._go_to(-1)
        others = (f"document.{key}" if key in ENTITY_COLUMNS else key for key in self._fields)
        yield header([*ENTITY_COLUMNS, *others])
        with self._held as held:
            held.seek(0)
            while lines := held.readlines(HELD_BYTES):
                yield utf8("".join(self._row(*json.loads(line)) for line in lines)).tobytes()

    def _row(self, document: int, fields: dict[str, str], *values: Any) -> str:
        *place, kind, text, confidence, sentence = map(str, values)
        name = self._names.get((document, kind, text), text)
        others = (fields.get(key, "") for key in self._fields)
        texts = *place, kind, text, name, confidence, sentence, *others
        return ",".join(map(cell, texts)) + "\r\n"


def _sentences_around(batch: Batch, sentence: Ids) -> Iterator[str]:
    """Yield the text of each entity's sentence. A very long one is clipped."""
    prediction, words = batch.predictions[ENTITY], in_running_text(batch)
    first, end, _ = prediction.tag_set.spans().entities(prediction.tags, batch.bounds)
    low = np.searchsorted(words.start, words.start[first] - MAX_CONTEXT_BYTES)
    high = np.searchsorted(words.end, words.end[end - 1] + MAX_CONTEXT_BYTES, "right") - 1
    low, high = np.maximum(low, batch.firsts[sentence]), np.minimum(high, batch.lasts[sentence])
    texts = join(
        Spans.from_flags(low > batch.firsts[sentence], "… ", ""),
        Spans(words.data, words.start[low], words.end[high]),
        Spans.from_flags(high < batch.lasts[sentence], " …", ""),
    )
    return map(unwrapped, texts.tolist())


def _other_fields(batch: Batch) -> list[dict[str, str]]:
    """Return the scalar fields of each record, apart from its text and its id."""
    layout = batch.block.layout
    taken = layout.text_field, layout.id_field or "id"
    fields = []
    for record in batch.records:
        value = json.loads(record.json or "{}", parse_int=str, parse_float=str, parse_constant=str)
        fields.append({key: text for key, text in _scalars(value, "") if key not in taken})
    return fields


def _scalars(value: Any, path: str) -> Iterator[tuple[str, str]]:
    """Yield the values that are no lists, by their dotted paths."""
    if isinstance(value, dict):
        for key, member in value.items():
            if key != PREDICTED:
                yield from _scalars(member, f"{path}.{key}" if path else key)
    elif not isinstance(value, list):
        yield path, value if isinstance(value, str) else "" if value is None else json.dumps(value)
