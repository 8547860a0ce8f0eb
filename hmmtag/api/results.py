"""What `Tagger.annotate` returns. Offsets count characters of the document's text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hmmtag.api.wording import in_python_terms
from hmmtag.core.arrays import Bytes, Ids
from hmmtag.core.batch import Batch, Spacing
from hmmtag.core.strings.spans import Spans
from hmmtag.core.tagging import Tagging
from hmmtag.formats.entities import mentions_of
from hmmtag.formats.prose import Offsets, word_offsets
from hmmtag.formats.written import as_written, in_a_row

if TYPE_CHECKING:
    from conllu import TokenList


@dataclass(slots=True)
class Word:
    """The words of a contraction, such as French `de` and `le`, share the offsets of `du`."""

    text: str
    start: int
    end: int
    tag: str
    confidence: float  # the posterior probability of the tag
    columns: Mapping[str, str]  # the tag of each of the model's columns, by name


@dataclass(slots=True)
class Entity:
    text: str
    start: int
    end: int
    type: str
    confidence: float  # of its least sure word


@dataclass(slots=True)
class Sentence:
    text: str
    start: int
    end: int
    words: list[Word]
    entities: list[Entity]


class _Source(NamedTuple):
    """What CoNLL-U needs besides the words: how they stand in the text, and their tags."""

    text: bytes
    start: Ids
    end: Ids
    space_after: Bytes
    tagging: Tagging


@dataclass(slots=True)
class Document:
    text: str
    sentences: list[Sentence]
    entities: list[Entity]
    _source: _Source = field(repr=False, compare=False)

    @in_python_terms
    def to_conllu(self) -> list[TokenList]:
        """Return the sentences as `hmmtag tag --output-format conllu` writes them."""
        from hmmtag.formats.token_lists import token_lists

        text, start, end, space_after, tagging = self._source
        batch = Batch.of([[in_a_row(word.text) for word in each.words] for each in self.sentences])
        spacing = Spacing(Spans(np.frombuffer(text, np.uint8), start, end), space_after)
        return token_lists(replace(batch, spacing=spacing), tagging)

    def _repr_html_(self) -> str:
        """A notebook shows the text with its entities marked, or else with its words' tags."""
        from html import escape

        has_entities = self._source.tagging.entities is not None
        if has_entities:
            marks = [(entity.start, entity.end, entity.type) for entity in self.entities]
        else:
            marks = [(w.start, w.end, w.tag) for each in self.sentences for w in each.words]
        element, pieces, done = "mark" if has_entities else "span", [], 0
        for start, end, label in marks:
            before, marked = self.text[done:start], self.text[max(start, done) : end]
            pieces += [escape(before), f"<{element}>{escape(marked)}"]
            pieces.append(f'<sub style="margin-left: 0.2em">{escape(label)}</sub></{element}>')
            done = end
        pieces.append(escape(self.text[done:]))
        opening = '<div class="tex2jax_ignore mathjax_ignore" style="white-space: pre-wrap">'
        return f"{opening}{''.join(pieces)}</div>"


def documents_of(texts: Sequence[str], batch: Batch, tagging: Tagging) -> Iterator[Document]:
    """Yield an object for each document of a batch. The first column gives the words' `tag`."""
    offsets = word_offsets(batch)
    words, bounds = _words(batch, tagging, offsets), batch.bounds.tolist()
    entities = _entities(batch, tagging, offsets)
    for text, (low, high) in zip(texts, pairwise(batch.document_bounds()), strict=True):
        sentences = [
            _sentence(text, words[bounds[k] : bounds[k + 1]], entities[k]) for k in range(low, high)
        ]
        own = [entity for sentence in sentences for entity in sentence.entities]
        yield Document(text, sentences, own, _source(batch, tagging, bounds[low], bounds[high]))


def _words(batch: Batch, tagging: Tagging, offsets: Offsets | None) -> list[Word]:
    if offsets is None or tagging.confidence is None:  # there are no words
        return []
    tags = [np.array(each.tag_set.names, object)[each.tags].tolist() for each in tagging.columns]
    names = [each.name for each in tagging.columns]
    by_name = (dict(zip(names, own, strict=True)) for own in zip(*tags, strict=True))
    starts, ends = offsets.start.tolist(), offsets.end.tolist()
    confidences = tagging.confidence.tolist()
    texts = as_written(batch).words.tolist()
    return list(map(Word, texts, starts, ends, tags[0], confidences, by_name))


def _entities(batch: Batch, tagging: Tagging, offsets: Offsets | None) -> list[list[Entity]]:
    """List those of each sentence."""
    if not tagging.entities:
        return [[] for _ in range(batch.n_sentences)]
    found = mentions_of(batch, tagging.entities, offsets)
    columns = found.text, found.start, found.end, found.type, found.confidence
    entities = list(map(Entity, *(column.tolist() for column in columns)))
    return [entities[low:high] for low, high in pairwise(found.bounds.tolist())]


def _sentence(text: str, words: list[Word], entities: list[Entity]) -> Sentence:
    start, end = words[0].start, words[-1].end
    return Sentence(text[start:end], start, end, words, entities)


def _source(batch: Batch, tagging: Tagging, low: int, high: int) -> _Source:
    """Copy the part for these words, so that one document does not keep a whole batch alive."""
    surface, space_after = batch.spacing or (batch.words, np.zeros(0, np.uint8))
    start, end = surface.start[low:high], surface.end[low:high]
    first, last = (start[0], end[-1]) if low < high else (0, 0)
    head, *others = (Tagging(each.tag_set, each.tags[low:high].copy()) for each in tagging.columns)
    return _Source(
        text=batch.block.data[first:last],
        start=start - first,
        end=end - first,
        space_after=space_after[low:high].copy(),
        tagging=head._replace(others=tuple(others)),
    )
