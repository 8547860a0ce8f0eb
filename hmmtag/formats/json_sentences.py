"""JSON objects that hold a sentence as lists: one of words, and others of tags."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hmmtag.core.arrays import bounds_of
from hmmtag.core.batch import Batch, Block, Document
from hmmtag.core.errors import Error, plural, quote, warn
from hmmtag.core.layout import (
    FEATS,
    PREDICTED,
    RECORD,
    TAG,
    Column,
    Layout,
    Reading,
    feature_name,
    is_conllu_column,
)
from hmmtag.core.strings.spans import Spans, join
from hmmtag.formats.json_documents import id_of
from hmmtag.formats.json_objects import Number, Parsed, read_objects

WORD_KEYS = ("tokens", "words")
TAG_KEYS = ("tags", "ner_tags", "pos_tags", "labels", "upos", "xpos", "ner", "pos", "label", "tag")
ENTITY_KEYS = ("ner_tags", "ner")
COLUMNS = "columns"  # where hmmtag writes the lists of several


def sentence_layout(known: Layout, first: Parsed, reading: Reading) -> Layout | None:
    """Find the keys of the words and the tags. Return None if the objects hold no sentences."""
    words = reading.word_column or _word_key(first.members)
    if words is None or _is_document(first, known, words, reading):
        return None
    columns = {
        feature_name(k): Column(key, (), blank_is_value=True)
        for k, key in enumerate(reading.feature_columns)
    }
    if reading.predicted_column:
        columns[PREDICTED] = Column(reading.predicted_column, ())
    if reading.tagged:
        taken = {words, *(column.name for column in columns.values())}
        key = _tag_key(first.members, taken, reading)
        if key is None and known.text_field in first.members:  # its spans may be the labels
            return None
        if key is None:
            raise first.lacks("list of tags", "see --column")
        columns[TAG] = Column(key, (), blank_is_value=key == FEATS)
        _doubt_numbers(first, key, reading)
    by_name = _named_columns(first, reading) if reading.tagged else {}
    column = columns[TAG].name if reading.tagged else reading.column
    return known._replace(
        documents=RECORD if reading.id_field else None,
        word_key=words,
        columns=columns | by_name,
        by_name=by_name,
        tag=columns.get(TAG),
        conllu_column=column if is_conllu_column(column) else None,
        tag_names=reading.tag_names,
        markup=False,
    )


def _named_columns(first: Parsed, reading: Reading) -> dict[str, Column]:
    """Find columns of CoNLL-U by their keys. Beside predictions, the object's own may be gold."""
    found = {}
    for name in reading.by_name:
        for key in [COLUMNS] if reading.last_column else [COLUMNS, None]:
            column = Column(name, (), key, blank_is_value=name == FEATS)
            if _is_list(_list_of(first, column)):
                found[name] = column
    return found


def _list_of(parsed: Parsed, column: Column) -> Any:
    members = parsed.members.get(column.key) if column.key else parsed.members
    return members.get(column.name) if isinstance(members, dict) else None


def _is_document(first: Parsed, known: Layout, word_key: str, reading: Reading) -> bool:
    """Beside a text, a list of words is the sentence only if it has tags, or is asked for."""
    is_asked = reading.word_column or reading.tagged or reading.feature_columns
    if is_asked or known.text_field not in first.members:
        return False
    tag_key = _tag_key(first.members, {word_key}, reading._replace(column=None))
    return tag_key is None or len(first.members[tag_key]) != len(first.members[word_key])


def output_layout(known: Layout, first: Parsed, reading: Reading) -> Layout | None:
    """The same for what hmmtag writes for documents. Return None if the objects are not that."""
    if (sentences := _nested(first)) is None:
        return None
    columns = sentences[0].members.get(COLUMNS) if sentences else None
    example = first._replace(members={"words": [], "tags": [], COLUMNS: columns})
    own = reading._replace(column=None) if reading.column == PREDICTED else reading
    layout = sentence_layout(known, example, own)
    return layout and layout._replace(documents=RECORD, is_nested=True)


def _nested(parsed: Parsed) -> list[Parsed] | None:
    predicted = parsed.members.get(PREDICTED)
    sentences = predicted.get("sentences") if isinstance(predicted, dict) else None
    if not isinstance(sentences, list) or not all(isinstance(each, dict) for each in sentences):
        return None
    return [parsed._replace(members=each) for each in sentences]


def _word_key(members: dict[str, Any]) -> str | None:
    return next((key for key in WORD_KEYS if _is_list(members.get(key))), None)


def _is_list(value: object) -> bool:
    """Whether it is one of strings and numbers, in which null is a blank."""
    return isinstance(value, list) and set(map(type, value)) <= {str, Number, type(None)}


def _tag_key(members: dict[str, Any], taken: set[str], reading: Reading) -> str | None:
    """Of several lists, take the first that holds the model's tags, or else just the first."""
    if reading.column in taken:
        raise Error(f"--column: {quote(reading.column)} is already read as something else")
    if reading.column in members:
        return reading.column
    if reading.column:
        return None
    others = [key for key in members if key.lower().endswith(("tags", "labels"))]
    likely = [PREDICTED] if reading.last_column else []
    likely += [*TAG_KEYS, *others, PREDICTED]
    keys = [key for key in likely if key not in taken and _is_list(members.get(key))]
    known = (key for key in keys if set(members[key]) <= set(reading.model_tags))
    return next(known, keys[0] if keys else None)


def _doubt_numbers(first: Parsed, key: str, reading: Reading) -> None:
    is_numeric = any(isinstance(tag, Number) for tag in first.members[key] or ())
    if is_numeric and key in ENTITY_KEYS and not reading.tag_names:
        warn(first.place, f"the {key} are numbers, which mark no entities; see --tag-names")


def read_sentences(block: Block) -> Batch:
    layout, objects = block.layout, list(read_objects(block))
    assert layout.word_key
    parts = [part for each in objects for part in _sentences_in(each, layout)]
    sentences = [_words(part, layout.word_key) for part in parts]
    columns = {}
    for name, column in layout.columns.items():
        names = layout.tag_names if name in (TAG, PREDICTED) else ()
        columns[name] = Spans.of(
            value
            for part, words in zip(parts, sentences, strict=True)
            for value in _values(part, column, len(words), names)
        )
    batch = Batch.of(sentences, block.name, **columns)
    next_part = np.searchsorted([part.record.line for part in parts], np.arange(block.n_lines))
    line_starts = bounds_of([len(words) for words in sentences])[next_part]
    named = objects if layout.documents else []
    return replace(
        batch,
        block=block._replace(data=join(batch.words, b" ").data.tobytes()),
        line_starts=line_starts,
        documents=[Document(id_of(each, layout), line_starts[each.record.line]) for each in named],
        records=[each.record for each in objects],
    )


def _sentences_in(parsed: Parsed, layout: Layout) -> list[Parsed]:
    parts = _nested(parsed) if layout.is_nested else [parsed]
    if parts is None:
        raise parsed.lacks(f"sentences under {quote(PREDICTED)}", "give each kind its own file")
    return parts


def _words(parsed: Parsed, key: str) -> list[str]:
    words = parsed.members.get(key)
    if not isinstance(words, list) or not _is_list(words):
        raise parsed.lacks(f"list of words under {quote(key)}", "see --word-column")
    if all(words):
        return words
    warn(parsed.place, "read an empty word as _, here and elsewhere")
    return [word or "_" for word in words]


def _values(parsed: Parsed, column: Column, n_words: int, names: tuple[str, ...]) -> Iterator[str]:
    values = _list_of(parsed, column)
    if not isinstance(values, list) or not _is_list(values):
        raise parsed.lacks(f"list of tags under {quote(column.name)}", "see --column")
    if len(values) != n_words:
        sizes = f"{plural(n_words, 'word')}, but {len(values):,} under {quote(column.name)}"
        raise Error(f"{parsed.place}: {sizes}")
    for value in values:
        is_number = isinstance(value, Number)
        if not value or value == "_" or (is_number and value.startswith("-")):  # such as -100
            yield "_" if column.blank_is_value else ""
        elif is_number and names:
            yield _name_of(value, names, parsed.place)
        else:
            yield value


def _name_of(number: str, names: tuple[str, ...], place: str) -> str:
    if not number.isdigit() or len(number) > 9 or int(number) >= len(names):
        raise Error(f"{place}: --tag-names has {len(names)} names, and none for {quote(number)}")
    return names[int(number)]
