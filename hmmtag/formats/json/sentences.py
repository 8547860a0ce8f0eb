"""JSON objects that hold a sentence as lists: one of words, and others of tags."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hmmtag.core.arrays import bounds_of
from hmmtag.core.batch import Batch, Block, DocumentStart
from hmmtag.core.columns import FEATS, PREDICTED, TAG, feature_name, is_conllu_column
from hmmtag.core.errors import Error, plural, quote, warn
from hmmtag.core.layout import ColumnSource, Layout
from hmmtag.core.options import RECORD, ReadRequest
from hmmtag.core.strings.spans import Spans, join
from hmmtag.formats.json.documents import id_of
from hmmtag.formats.json.objects import JsonNumber, JsonObject, read_objects

WORD_KEYS = ("tokens", "words")
TAG_KEYS = ("tags", "ner_tags", "pos_tags", "labels", "upos", "xpos", "ner", "pos", "label", "tag")
ENTITY_KEYS = ("ner_tags", "ner")
COLUMNS = "columns"  # where hmmtag writes the lists of several


def sentence_layout(known: Layout, first: JsonObject, request: ReadRequest) -> Layout | None:
    """Find the keys of the words and the tags. Return None if the objects hold no sentences."""
    words = request.options.word_column or _word_key(first.members)
    if words is None or _is_document(first, known, words, request):
        return None
    columns = {
        feature_name(k): ColumnSource(key, (), blank_is_value=True)
        for k, key in enumerate(request.feature_columns)
    }
    if request.predicted_column:
        columns[PREDICTED] = ColumnSource(request.predicted_column, ())
    if request.tagged:
        taken = {words, *(column.name for column in columns.values())}
        key = _tag_key(first.members, taken, request)
        if key is None and known.text_field in first.members:  # its spans may be the labels
            return None
        if key is None:
            raise first.lacks("list of tags", "see --column")
        columns[TAG] = ColumnSource(key, (), blank_is_value=key == FEATS)
        _check_numeric_tags(first, key, request)
    by_name = _named_columns(first, request) if request.tagged else {}
    column = columns[TAG].name if request.tagged else request.column
    return known._replace(
        documents=RECORD if request.options.id_field else None,
        word_key=words,
        columns=columns | by_name,
        by_name=by_name,
        tag=columns.get(TAG),
        conllu_column=column if is_conllu_column(column) else None,
        markup=False,
    )


def _named_columns(first: JsonObject, request: ReadRequest) -> dict[str, ColumnSource]:
    """Find columns of CoNLL-U by their keys. Beside predictions, the object's own may be gold."""
    found = {}
    for name in request.by_name:
        for key in [COLUMNS] if request.holds_predictions else [COLUMNS, None]:
            column = ColumnSource(name, (), key, blank_is_value=name == FEATS)
            if _is_list(_list_of(first, column)):
                found[name] = column
    return found


def _list_of(parsed: JsonObject, column: ColumnSource) -> Any:
    members = parsed.members.get(column.key) if column.key else parsed.members
    return members.get(column.name) if isinstance(members, dict) else None


def _is_document(first: JsonObject, known: Layout, word_key: str, request: ReadRequest) -> bool:
    """Beside a text, a list of words is the sentence only if it has tags, or is asked for."""
    is_asked = request.options.word_column or request.tagged or request.feature_columns
    if is_asked or known.text_field not in first.members:
        return False
    tag_key = _tag_key(first.members, {word_key}, request._replace(ignores_column=True))
    return tag_key is None or len(first.members[tag_key]) != len(first.members[word_key])


def output_layout(known: Layout, first: JsonObject, request: ReadRequest) -> Layout | None:
    """Find the keys in hmmtag's own output for documents. Return None for other objects."""
    if (sentences := _nested(first)) is None:
        return None
    columns = sentences[0].members.get(COLUMNS) if sentences else None
    example = first._replace(members={"words": [], "tags": [], COLUMNS: columns})
    own = request._replace(ignores_column=True) if request.column == PREDICTED else request
    layout = sentence_layout(known, example, own)
    return layout and layout._replace(documents=RECORD, is_nested=True)


def _nested(parsed: JsonObject) -> list[JsonObject] | None:
    predicted = parsed.members.get(PREDICTED)
    sentences = predicted.get("sentences") if isinstance(predicted, dict) else None
    if not isinstance(sentences, list) or not all(isinstance(each, dict) for each in sentences):
        return None
    return [parsed._replace(members=each) for each in sentences]


def _word_key(members: dict[str, Any]) -> str | None:
    return next((key for key in WORD_KEYS if _is_list(members.get(key))), None)


def _is_list(value: object) -> bool:
    """Whether a value is a list of strings and numbers, in which null is a blank."""
    return isinstance(value, list) and set(map(type, value)) <= {str, JsonNumber, type(None)}


def _tag_key(members: dict[str, Any], taken: set[str], request: ReadRequest) -> str | None:
    """Of several lists, take the first that holds the model's tags, or else just the first."""
    if request.column in taken:
        raise Error.at("--column", f"{quote(request.column)} is already read as something else")
    if request.column in members:
        return request.column
    if request.column:
        return None
    others = [key for key in members if key.lower().endswith(("tags", "labels"))]
    likely = [PREDICTED] if request.holds_predictions else []
    likely += [*TAG_KEYS, *others, PREDICTED]
    keys = [key for key in likely if key not in taken and _is_list(members.get(key))]
    known = (key for key in keys if set(members[key]) <= set(request.model_tags))
    return next(known, keys[0] if keys else None)


def _check_numeric_tags(first: JsonObject, key: str, request: ReadRequest) -> None:
    is_numeric = any(isinstance(tag, JsonNumber) for tag in first.members[key] or ())
    if is_numeric and key in ENTITY_KEYS and not request.options.tag_names:
        warn(first.place, f"the {key} are numbers, which mark no entities; see --tag-names")


def read_sentences(block: Block) -> Batch:
    layout, objects = block.layout, list(read_objects(block))
    assert layout.word_key
    parts = [part for each in objects for part in _sentences_in(each, layout)]
    sentences = [_words(part, layout.word_key) for part in parts]
    columns = {}
    for name, column in layout.columns.items():
        names = layout.options.tag_names if name in (TAG, PREDICTED) else ()
        columns[name] = Spans.of(
            value
            for part, words in zip(parts, sentences, strict=True)
            for value in _values(part, column, len(words), names)
        )
    batch = Batch.of(sentences, block.name, **columns)
    next_part = np.searchsorted([part.record.line for part in parts], np.arange(block.n_lines))
    line_starts = bounds_of([len(words) for words in sentences])[next_part]
    named = objects if layout.documents else []
    return batch.replace(
        block=block._replace(data=join(batch.words, b" ").data.tobytes()),
        line_starts=line_starts,
        documents=[
            DocumentStart(id_of(each, layout), line_starts[each.record.line]) for each in named
        ],
        records=[each.record for each in objects],
    )


def _sentences_in(parsed: JsonObject, layout: Layout) -> list[JsonObject]:
    parts = _nested(parsed) if layout.is_nested else [parsed]
    if parts is None:
        raise parsed.lacks(f"sentences under {quote(PREDICTED)}", "give each kind its own file")
    return parts


def _words(parsed: JsonObject, key: str) -> list[str]:
    words = parsed.members.get(key)
    if not isinstance(words, list) or not _is_list(words):
        raise parsed.lacks(f"list of words under {quote(key)}", "see --word-column")
    if all(words):
        return words
    warn(parsed.place, "read an empty word as _, here and elsewhere")
    return [word or "_" for word in words]


def _values(
    parsed: JsonObject, column: ColumnSource, n_words: int, names: tuple[str, ...]
) -> Iterator[str]:
    values = _list_of(parsed, column)
    if not isinstance(values, list) or not _is_list(values):
        raise parsed.lacks(f"list of tags under {quote(column.name)}", "see --column")
    if len(values) != n_words:
        sizes = f"{plural(n_words, 'word')}, but {len(values):,} under {quote(column.name)}"
        raise Error.at(parsed.place, sizes)
    for given in values:
        is_number, value = isinstance(given, JsonNumber), (given or "").strip(" \t\r\n")
        if not value or value == "_" or (is_number and value.startswith("-")):  # such as -100
            yield "_" if column.blank_is_value else ""
        elif is_number and names:
            yield _name_of(value, names, parsed.place)
        else:
            yield value


def _name_of(number: str, names: tuple[str, ...], place: str) -> str:
    if not number.isdigit() or len(number) > 9 or int(number) >= len(names):
        raise Error.at(place, f"--tag-names has {len(names)} names, and none for {quote(number)}")
    return names[int(number)]
