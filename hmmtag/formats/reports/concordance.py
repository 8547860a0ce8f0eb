"""The matches of a search in their contexts, and their layouts as rows."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, bounds_of
from hmmtag.core.batch import Batch
from hmmtag.core.options import RECORD
from hmmtag.core.schemes import Entities
from hmmtag.core.strings.spans import Spans, join, join_rows, numerals
from hmmtag.formats.cells import MAY_BREAK, on_one_line
from hmmtag.formats.json.output import json_objects, json_strings
from hmmtag.formats.reports import sheets
from hmmtag.formats.reports.places import offsets_of
from hmmtag.formats.surface import with_surface_forms
from hmmtag.formats.text.prose import Offsets

COLUMNS = "location", "left", "match", "right"


def joined_runs(words: Spans, start: Array, end: Array) -> Spans:
    """Return each run of words with spaces between them, on one line."""
    at, _ = Entities(start, end, start).words()
    runs = join_rows(words[at], bounds_of(end - start), b" ")
    return join(runs).mapped_if_containing(MAY_BREAK, on_one_line)


class Concordance(NamedTuple):
    """Some matches. Their contexts stay within the sentence."""

    location: Spans  # FILE:LINE, or the id of a record
    left: Spans
    match: Spans
    right: Spans
    offsets: Offsets | None  # as in `entities` output

    @staticmethod
    def of(batch: Batch, found: Entities, context: int, with_offsets: bool) -> Concordance:
        words, (start, end, _) = with_surface_forms(batch, on_one_line=True).words, found
        sentence = np.searchsorted(batch.bounds, start, "right") - 1
        low = np.maximum(start - context, batch.bounds[sentence])
        high = np.minimum(end + context, batch.bounds[sentence + 1])
        if batch.block.layout.documents == RECORD:
            names = Spans.of(on_one_line(document.id) for document in batch.documents)
            location = names[batch.document_of_words()[start]]
        else:
            name = Spans.repeated(on_one_line(batch.block.name), len(start))
            location = join(name, b":", numerals(batch.block.line + batch.lines(start)))
        runs = (joined_runs(words, *each) for each in ((low, start), (start, end), (end, high)))
        left, match, right = runs
        of_words = offsets_of(batch) if with_offsets else None
        offsets = of_words and Offsets(of_words.start[start], of_words.end[end - 1])
        return Concordance(location, left, match, right, offsets)

    @property
    def texts(self) -> list[Spans]:
        """The values of COLUMNS."""
        return [self.location, self.left, self.match, self.right]


class TsvRows:
    """The layout of a search's results as rows with tabs, and the base of the other layouts."""

    has_offsets = False

    def header(self, names: Iterable[str]) -> bytes:
        return b""

    def matches(self, found: Concordance) -> Bytes:
        location, left, match, right = found.texts
        return join(location, b"\t", left, b"\t", match, b"\t", right, b"\n").data

    def count(self, n: int, attribute: str, value: str) -> str:
        return f"{n}\t{value}\n"


class CsvRows(TsvRows):
    """The layout for a spreadsheet."""

    def header(self, names: Iterable[str]) -> bytes:
        return sheets.header(names)

    def matches(self, found: Concordance) -> Bytes:
        return sheets.rows([sheets.cells(each) for each in found.texts])

    def count(self, n: int, attribute: str, value: str) -> str:
        return f"{n},{sheets.cell(value)}\r\n"


class JsonRows(TsvRows):
    """The layout with a JSON object on each line."""

    has_offsets = True

    def matches(self, found: Concordance) -> Bytes:
        members = dict(zip(COLUMNS, map(json_strings, found.texts), strict=True))
        if found.offsets:
            members |= {"start": numerals(found.offsets.start), "end": numerals(found.offsets.end)}
        return join(json_objects(members), b"\n").data

    def count(self, n: int, attribute: str, value: str) -> str:
        return json.dumps({"count": n, attribute: value}, ensure_ascii=False) + "\n"


LAYOUTS = {"tsv": TsvRows(), "csv": CsvRows(), "jsonl": JsonRows()}
