"""Read word vectors in the text format of word2vec, GloVe and fastText.

A line has a word and its numbers. The first line may give the numbers of rows and of dimensions.
"""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import closing, suppress

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Array
from hmmtag.core.errors import Error, quote, warn
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.streams.source import Source, check_text

_HEADER = re.compile(r"\d+[ \t]+\d+")
_MAX_VALUE = 1e15  # so that a sum of squares fits in single precision


def read_vectors(path: str, encoding: str | None) -> tuple[Vocabulary, Array]:
    """Read the first words of a file, which are its most frequent. A repeated one is skipped."""
    vectors: dict[str, Array] = {}
    dimensions = 0
    with closing(Source(path, encoding)) as source:
        for number, line in _lines(source):
            place = f"{source.name}:{number}"
            if not line or (not vectors and _HEADER.fullmatch(line)):
                continue
            if len(vectors) == limits.VECTOR_WORDS:
                warn(source.name, f"kept its first {limits.VECTOR_WORDS:,} words")
                break
            cells = list(filter(None, line.replace("\t", " ").split(" ")))  # other spaces are words
            dimensions = dimensions or len(cells) - 1
            word, vector = _parse_row(cells, dimensions, place)
            vectors.setdefault(unicodedata.normalize("NFC", word), vector)
    if len(vectors) < 2:
        raise Error.at(source.name, "it has vectors for fewer than two words")
    return Vocabulary(Spans.of(vectors)), np.stack(list(vectors.values()))


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    """Yield each line and its number, and read no further than is asked."""
    number, rest = 0, b""
    while (piece := source.read()) or rest:
        lines = (rest + piece).splitlines(keepends=True)
        rest = lines.pop() if piece else b""
        for line in lines:
            number += 1
            check_text(line, source.name, number, source.encoding)
            yield number, line.decode().removeprefix("\ufeff").strip(" \t\r\n")
        if len(rest) > limits.LINE_BYTES:
            problem = f"a line of more than {limits.LINE_BYTES >> 20} MiB"
            raise Error.at(f"{source.name}:{number + 1}", problem)


def _parse_row(cells: list[str], dimensions: int, place: str) -> tuple[str, Array]:
    """The last cells are the vector. GloVe has a few words with spaces, such as `. . .`."""
    if dimensions > limits.VECTOR_DIMENSIONS:
        raise Error.at(place, f"a vector has at most {limits.VECTOR_DIMENSIONS:,} numbers")
    word, vector = cells[:-dimensions], _numbers(cells[-dimensions:])
    has_more_numbers = len(word) > 1 and _numbers(word[1:]) is not None
    if not word or vector is None or has_more_numbers:
        is_other_size = dimensions and len(cells) != dimensions + 1
        numbers = f"{dimensions:,} numbers, as in the first row" if is_other_size else "its vector"
        raise Error.at(place, f"expected a word and {numbers}, found {quote(' '.join(cells))}")
    return " ".join(word), vector


def _numbers(cells: list[str]) -> Array | None:
    with suppress(ValueError):
        values = np.array(cells, float)
        if np.abs(values).max() < _MAX_VALUE:  # so none is infinite or NaN
            return values.astype(np.float32)
    return None
