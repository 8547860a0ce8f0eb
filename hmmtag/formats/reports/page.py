"""`html`: a self-contained page of the text, with its entities marked and its words' columns."""

import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from html import escape

import numpy as np

from hmmtag.core.arrays import Bytes, ids
from hmmtag.core.batch import Batch
from hmmtag.core.options import WriteOptions
from hmmtag.core.strings.spans import Spans, join, join_rows
from hmmtag.formats.base import Format, StreamWriter, WriterState
from hmmtag.formats.cells import decimals, utf8
from hmmtag.formats.reports.places import places_of
from hmmtag.formats.surface import in_running_text

# The usual types are far apart on the colour wheel. Any other gets a hue from its name.
HUES = {"PER": 270, "LOC": 30, "ORG": 190, "DATE": 130, "TIME": 160, "MONEY": 60, "PERCENT": 90}
HUES |= {"EMAIL": 0, "PHONE": 330, "URL": 220, "HANDLE": 300}

STYLE = """\
.hmmtag { white-space: pre-wrap; overflow-wrap: anywhere; unicode-bidi: plaintext; line-height: 2 }
.hmmtag mark { color: #000; padding: 0.2em; border-radius: 0.3em; unicode-bidi: plaintext }
.hmmtag span:hover { text-decoration: underline dotted }
.hmmtag [data-label]::after {
  content: attr(data-label); display: inline-block; margin: 0 0.3em;
  font: bold 0.6em sans-serif; opacity: 0.7
}
"""
_OPENING = f"""\
<!DOCTYPE html>
<html>
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>hmmtag</title>
<style>
body {{ display: flex; flex-direction: column; max-width: 50em; margin: auto; padding: 0 1em 2em;
  font-family: system-ui, sans-serif; overflow-wrap: anywhere }}
h2 {{ font-size: 1em; margin: 1.5em 0 0.3em; border-bottom: 1px solid #ccc }}
#legend {{ order: -1; position: sticky; top: 0; z-index: 1; padding: 0.5em 0; background: #fff }}
{STYLE}</style>
</head>
<body>
"""
_OPEN_DOCUMENT = '<article><h2 dir="auto">{}</h2><div class="hmmtag" dir="auto">'
_CLOSE_DOCUMENT = "</div></article>\n"


def _escaped(texts: Spans) -> Spans:
    return texts.mapped_if_containing(b"&<>\"'", escape)


def _mark(kind: str, is_labelled: bool = True) -> str:
    hue = HUES.get(kind, zlib.crc32(kind.encode(errors="replace")) % 360)
    label = f' data-label="{escape(kind)}"' if is_labelled else ""
    return f'<mark{label} style="background: hsl({hue}, 80%, 84%)">'


def marked_words(batch: Batch, words: Spans, with_confidence: bool = False) -> tuple[Spans, Spans]:
    """Return the HTML of the text before each word, and of the word. `words` lie in that text.

    A batch without entities shows its first column beside each word.
    """
    # The words of a multiword token may share their characters. The first of them shows those.
    is_shown = np.diff(words.start, prepend=-1) != 0
    shown, token = np.flatnonzero(is_shown), np.cumsum(is_shown) - 1
    token_bounds = np.hstack([shown, len(batch)])

    columns = {name: own.values() for name, own in batch.predictions.items()}
    if with_confidence and (confidence := batch.first_prediction.confidence) is not None:
        columns["confidence"] = decimals(confidence)
    lines = (piece for name, own in columns.items() for piece in (f"\n{name}: ".encode(), own))
    titles = _escaped(join_rows(join(batch.words, *lines), token_bounds, b"\n\n"))

    before, after = Spans.repeated("", len(shown)), Spans.repeated("", len(shown))
    labels = before
    if batch.entities:
        spans = batch.entities.tag_set.spans()
        start, end, kind = spans.entities(batch.entities.tags, batch.bounds)
        is_apart = token[start] > np.hstack([-1, token[end - 1][:-1]])  # from the entity before
        before = before.replaced(
            token[start[is_apart]], Spans.of(map(_mark, spans.types))[kind[is_apart]]
        )
        after = after.replaced(
            token[end[is_apart] - 1], Spans.repeated("</mark>", int(is_apart.sum()))
        )
    else:
        tags = join_rows(batch.first_prediction.values(), token_bounds, b"+")
        labels = join(b' data-label="', _escaped(tags), b'"')

    text = _escaped(words[shown])
    html = join(before, b'<span title="', titles, b'"', labels, b">", text, b"</span>", after)
    gaps = Spans(words.data, np.minimum(np.hstack([0, words.end[:-1]]), words.start), words.start)
    return _escaped(gaps), html[token].emptied(~is_shown)


def legend(counts: Mapping[str, int]) -> str:
    return " ".join(
        f"{_mark(kind, False)}{escape(kind)} {n:,}</mark>" for kind, n in counts.items()
    )


def fragment(batch: Batch, words: Spans) -> str:
    """Return one document as HTML for a notebook, which must not read `$` as mathematics."""
    body = join(*marked_words(batch, words)).data.tobytes().decode()
    return f'<style>{STYLE}</style><div class="hmmtag tex2jax_ignore mathjax_ignore">{body}</div>'


class Page(Format):
    """The output format of one web page."""

    name = "html"
    writes = needs_spacing = holds_line_breaks = True
    output_extensions = ("html", "htm")

    def stream_writer(self) -> type[StreamWriter]:
        return _PageWriter


class _PageWriter(StreamWriter):
    """The writer of `Page`. The legend is written last, and the style sheet shows it first."""

    def __init__(self) -> None:
        self._pending, self._has_document = _OPENING, False
        self._counts: Counter[str] = Counter()  # of each entity type
        self._gap = ""  # the text after the last word so far

    def write(self, batch: Batch, options: WriteOptions, state: WriterState) -> Bytes:
        places, opening, self._pending = places_of(batch, state), self._pending, ""
        words = in_running_text(batch)
        rest = words.data[words.end[-1] if len(batch) else 0 :].tobytes().decode(errors="replace")
        earlier, self._gap = self._gap, escape(rest) if len(batch) else self._gap + escape(rest)
        if not len(batch):
            return utf8(opening)
        gaps, html = marked_words(batch, words, options.confidence)
        gaps = gaps.replaced(ids([0]), Spans.of([earlier + gaps.at(0)]))

        headings = []
        for name in places.document[places.number == 1].tolist():
            closing, self._has_document = _CLOSE_DOCUMENT * self._has_document, True
            headings.append(closing + _OPEN_DOCUMENT.format(escape(name)))
        gaps = gaps.replaced(batch.firsts[places.number == 1], Spans.of(headings))
        if batch.entities:
            spans = batch.entities.tag_set.spans()
            kinds = spans.entities(batch.entities.tags, batch.bounds).type
            self._counts.update(spans.types[k] for k in kinds.tolist())
        return np.append(utf8(opening), join(gaps, html).data)

    def close(self) -> Iterator[bytes]:
        closing = _CLOSE_DOCUMENT * self._has_document
        types = legend(dict(sorted(self._counts.items())))
        ending = f'<nav id="legend" class="hmmtag">{types}</nav>\n' if types else ""
        yield utf8(f"{closing}{ending}</body>\n</html>\n").tobytes()
