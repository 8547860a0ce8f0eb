"""What `Tagger.annotate` returns. Offsets count characters of the document's text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import chain, islice, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hmmtag.api._instances import instances
from hmmtag.api.messages import in_python_terms
from hmmtag.core.arrays import Array, Ids, ids, row_of, take
from hmmtag.core.batch import Batch, Spacing
from hmmtag.core.columns import ENTITY, LEMMA, UPOS, Prediction, TagSet
from hmmtag.core.keys import distinct_tuples
from hmmtag.core.schemes import Entities
from hmmtag.core.strings.spans import Spans
from hmmtag.formats.entities import mentions_of
from hmmtag.formats.reports.page import fragment
from hmmtag.formats.reports.places import offsets_of
from hmmtag.formats.surface import single_line_form, with_surface_forms
from hmmtag.formats.text.prose import Offsets, word_offsets

if TYPE_CHECKING:
    from conllu import TokenList

WORDS_AT_ONCE = 256  # their objects are freed before they number 700, which starts a collection


@dataclass(slots=True)
class Word:
    """A tagged word. Those of a multiword token, such as French `du`, share its offsets."""

    text: str
    start: int
    end: int
    tag: str
    confidence: float  # the posterior probability of the tag
    columns: Mapping[str, str]  # the tag of each of the model's columns, by name

    @property
    def lemma(self) -> str | None:
        return self.columns.get(LEMMA)

    @property
    def upos(self) -> str | None:
        return self.columns.get(UPOS)


@dataclass(slots=True)
class Entity:
    """A named entity, or any other span that the tags mark."""

    text: str
    start: int
    end: int
    type: str
    confidence: float  # of its least confident word


@dataclass(slots=True)
class Sentence:
    """A sentence, with its words and entities."""

    text: str
    start: int
    end: int
    words: list[Word]
    entities: list[Entity]


@dataclass(slots=True)
class Match:
    """A match of a token pattern, in the text that has the index `document`."""

    text: str
    start: int
    end: int
    document: int


class _Source(NamedTuple):
    """What CoNLL-U and HTML need besides the words: their spacing, and the predicted columns."""

    text: bytes  # of the batch, or in a `part` from its first word to its last
    rows: Ids  # for each word: its start and end in the batch, `space_after`, and each column's tag
    tag_sets: dict[str, TagSet]

    def part(self, low: int, high: int) -> _Source:
        """Copy the part for these words, so that one document does not keep a whole batch alive."""
        rows = self.rows[low:high].copy()
        text = self.text[rows[0, 0] : rows[-1, 1]] if low < high else b""
        return _Source(text, rows, self.tag_sets)


@dataclass(slots=True)
class Document:
    """An annotated text, with its sentences and all of their entities."""

    text: str
    sentences: list[Sentence]
    entities: list[Entity]
    _source: _Source = field(repr=False, compare=False)

    @property
    def words(self) -> list[Word]:
        return [word for sentence in self.sentences for word in sentence.words]

    def to_dict(self) -> dict[str, Any]:
        """Return the plain values that `jsonl` output has under `predicted`."""
        names, sentences = list(self._source.tag_sets), []
        for sentence in self.sentences:
            words = sentence.words
            members: dict[str, Any] = {
                "words": [w.text for w in words],
                "tags": [w.tag for w in words],
            }
            if len(names) > 1:
                members["columns"] = {name: [w.columns[name] for w in words] for name in names}
            members["offsets"] = [[w.start, w.end] for w in words]
            sentences.append(members | self._listed(sentence.entities))
        return {"sentences": sentences, **self._listed(self.entities)}

    def _listed(self, entities: list[Entity]) -> dict[str, Any]:
        return {"entities": list(map(asdict, entities))} if ENTITY in self._source.tag_sets else {}

    @in_python_terms
    def to_conllu(self) -> list[TokenList]:
        """Return the sentences as `hmmtag tag --output-format conllu` writes them."""
        from hmmtag.formats.tabular.token_lists import token_lists

        return token_lists(self._batch())

    def _repr_html_(self) -> str:
        """A notebook shows the text as `--output-format html` does."""
        batch = self._batch()
        assert batch.spacing
        return fragment(batch, batch.spacing.surface)

    def _batch(self) -> Batch:
        text, rows, tag_sets = self._source
        start, end, space_after, *tags = rows.T.copy()
        surface = Spans(np.frombuffer(text, np.uint8), start - start[:1], end - start[:1])
        batch = Batch.of([[single_line_form(w.text) for w in s.words] for s in self.sentences])
        batch = batch.with_predictions(*map(Prediction, tag_sets.values(), tags))
        return batch.replace(spacing=Spacing(surface, space_after.astype(np.uint8)))


def documents_of(texts: Sequence[str], batch: Batch) -> Iterator[Document]:
    """Yield an object for each document of a batch. The first column gives the words' `tag`."""
    offsets, bounds = word_offsets(batch), batch.bounds.tolist()
    words, entities, source = _words(batch, offsets), _entities(batch, offsets), _source(batch)
    for text, (low, high) in zip(texts, pairwise(batch.document_bounds()), strict=True):
        sentences = []
        for k in range(low, high):
            own = list(islice(words, bounds[k + 1] - bounds[k]))
            start, end = own[0].start, own[-1].end
            sentences.append(Sentence(text[start:end], start, end, own, next(entities)))
        all_entities = [entity for each in sentences for entity in each.entities]
        yield Document(text, sentences, all_entities, source.part(bounds[low], bounds[high]))


def _words(batch: Batch, offsets: Offsets | None) -> Iterator[Word]:
    """Make the words a few at a time, so that the garbage collector seldom runs."""
    predictions, first = batch.predictions, batch.first_prediction
    if offsets is None or first.confidence is None:  # there are no words
        return iter([])
    # Words that have the same tags get copies of one dictionary, which is the quickest to make.
    example, combination = distinct_tuples([own.tags for own in predictions.values()])
    by_name: list[dict[str, str]] = [{} for _ in range(len(example))]
    for name, own in predictions.items():
        for values, tag in zip(by_name, take(own.tags, example).tolist(), strict=True):
            values[name] = own.tag_set.names[tag]
    tags, columns = _objects(first.tag_set.names, first.tags), _objects(by_name, combination)
    fields = _texts(batch), offsets.start, offsets.end, tags, first.confidence, columns

    def words_from(start: int) -> list[Word]:
        *plain, shared = (each[start : start + WORDS_AT_ONCE].tolist() for each in fields)
        return instances(Word, [*plain, list(map(dict.copy, shared))])

    return chain.from_iterable(map(words_from, range(0, len(batch), WORDS_AT_ONCE)))


def _objects(items: Sequence[object], indices: Ids) -> Array:
    """Return items[indices], as an array of Python objects."""
    return np.fromiter(items, object, len(items)).take(indices)


def _texts(batch: Batch) -> Array:
    """Return the words as the text has them. Equal ones share a string."""
    strings, of_word = with_surface_forms(batch).types
    return _objects(strings.tolist(), of_word)


def _entities(batch: Batch, offsets: Offsets | None) -> Iterator[list[Entity]]:
    """Yield the entities of each sentence."""
    if not batch.entities:
        return ([] for _ in range(batch.n_sentences))
    found = mentions_of(batch, batch.entities, offsets)
    columns = found.text, found.start, found.end, found.type, found.confidence
    entities = list(map(Entity, *(column.tolist() for column in columns)))
    return (entities[low:high] for low, high in pairwise(found.bounds.tolist()))


def _source(batch: Batch) -> _Source:
    surface, space_after = batch.spacing or Spacing.apart(batch.words)
    tags = (own.tags for own in batch.predictions.values())
    rows = np.array([surface.start, surface.end, space_after, *tags], np.int32).T
    tag_sets = {name: own.tag_set for name, own in batch.predictions.items()}
    return _Source(batch.block.data, rows, tag_sets)


def table_of(batch: Batch, first: int) -> dict[str, Array]:
    """Return the columns of `csv` output. A document's id is its index, counting from `first`."""
    offsets, sentence = offsets_of(batch), row_of(batch.bounds)
    bounds = ids(batch.document_bounds())
    document = row_of(bounds)[sentence]
    return {
        "id": first + document,
        "sentence": sentence - bounds[document] + 1,
        "start": offsets.start,
        "end": offsets.end,
        "word": _texts(batch),
        **{name: _objects(own.tag_set.names, own.tags) for name, own in batch.predictions.items()},
    }


def as_list(parts: list[Array]) -> list[Any]:
    """Join the parts of a table's column. Equal integers share an object where many are equal."""
    values: Array = np.concatenate(parts) if parts else np.zeros(0)
    if values.dtype.kind == "i" and values.max(initial=0) < len(values):
        values = _objects(range(values.max() + 1), values)
    listed: list[Any] = values.tolist()
    return listed


def matches_of(texts: Sequence[str], batch: Batch, found: Entities, first: int) -> Iterator[Match]:
    offsets, document = offsets_of(batch), batch.document_of_words()[found.start]
    places = document, offsets.start[found.start], offsets.end[found.end - 1]
    for k, start, end in zip(*(each.tolist() for each in places), strict=True):
        yield Match(texts[k][start:end], start, end, first + k)
