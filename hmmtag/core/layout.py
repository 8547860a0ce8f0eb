"""What the caller asks of an input, and how the input turns out to be laid out."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

from hmmtag.core.errors import Error

CONLLU_FIELDS = ("id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc")
_TAG_FIELDS = ("lemma", "upos", "xpos", "feats", "deprel")

# What `train --column all` learns, in the order in which it is written
UPOS, XPOS, FEATS, LEMMA = TREEBANK_COLUMNS = "upos", "xpos", "feats", "lemma"
ALL = "all"
ENTITY = "entity"  # the name of a column whose tags mark entities, wherever it is kept

# The names of a batch's columns, besides those of CoNLL-U
TAG = "tag"
PREDICTED = "predicted"

# What a document is: a file or a line of raw text, or a JSON object or a table's row
FILE, LINE, RECORD = "file", "line", "record"

# What happens at input that cannot be read
STOP, REPLACE, SKIP = ON_ERROR = "stop", "replace", "skip"


def column_rank(name: str) -> int:
    """Order the columns of a pipeline: those of a treebank, then any others, then entities."""
    first = name.partition("+")[0]
    if first in TREEBANK_COLUMNS:
        return TREEBANK_COLUMNS.index(first)
    return len(TREEBANK_COLUMNS) + (2 if name == ENTITY else 1)


def feature_name(k: int) -> str:
    """Name a model's k-th feature column, counting from 0."""
    return f"column{k + 1}"


def is_named_column(column: str | None) -> bool:
    """Whether a column goes by a name of CoNLL-U, which holds in any file, and not by a number."""
    return column is not None and column != "" and column.isprintable() and not column.isdigit()


def is_conllu_column(column: str | None) -> bool:
    """Whether any file of plain CoNLL-U has a column of this name."""
    if column is None:
        return False
    return column.startswith("misc:") or set(column.split("+")) <= set(CONLLU_FIELDS)


def is_separator(text: str) -> bool:
    return len(text) == 1 and "!" <= text <= "~" and not text.isalnum()


class Reading(NamedTuple):
    """Options for reading. Columns are numbers from 1, CoNLL-U names or JSON keys, as strings."""

    format: str | None = None
    column: str | None = None
    word_column: str | None = None
    encoding: str | None = None
    on_error: str = STOP
    quoting: bool | None = None
    separator: str | None = None  # between a word and its tag
    paragraphs: bool = False
    markup: bool = False
    documents: str | None = None  # FILE or LINE
    text_field: str | None = None
    id_field: str | None = None
    tag_names: tuple[str, ...] = ()  # for tags that are numbers, from 0
    tagged: bool = False  # the tags are read, so there must be some
    spacing: bool = False  # so is the spacing that a corpus records
    predicted_column: str | None = None
    feature_columns: tuple[str, ...] = ()
    by_name: tuple[str, ...] = ()  # columns of CoNLL-U to find, where the input names them
    conllu_column: str = "upos"  # stands in for `column` in CoNLL-U
    last_column: bool = False  # elsewhere the last one does, whatever the rows look like
    model_tags: Collection[str] = ()  # evidence that a column holds tags
    streaming: bool = False  # answer a pipe without looking ahead
    whole_documents: bool = False  # but wait for the end of a document

    @property
    def named_column(self) -> str | None:
        return self.column if is_named_column(self.column) else None


class Column(NamedTuple):
    """Where a row keeps one value: in a field, in two (`upos+feats`) or under a key of MISC.

    A JSON object keeps it under `name`, in itself or in its member `key`, and has no fields.
    """

    name: str
    fields: tuple[int, ...]  # from 0
    key: str | None = None
    blank_is_value: bool = False  # `_` is a value like any other, and not the lack of a tag

    @staticmethod
    def named(name: str, names: tuple[str, ...], width: int, place: str) -> Column:
        """Find a column in rows of `width` fields, which CoNLL-U gives these `names`."""
        if name.isdigit():
            if not 1 <= int(name) <= width:
                raise Error(f"{place}: there is no column {name}; rows have {width}")
            field = int(name) - 1
            is_tag_field = bool(names) and names[field] in _TAG_FIELDS
            return Column(names[field] if is_tag_field else name, (field,))
        key = None
        if name.lower() in names:  # CoNLL-U Plus spells them in capitals
            name = name.lower()
        if name.startswith("misc:") and name not in names:
            key = name.removeprefix("misc:")
        wanted = ["misc"] if key else name.split("+")
        if len(wanted) > 2 or not set(wanted) <= set(names):
            remedy = f"the columns are {', '.join(names)}" if names else "give a column number"
            raise Error(f"{place}: there is no column {name}; {remedy}")
        fields = tuple(names.index(each) for each in wanted)
        return Column(name, fields, key, blank_is_value=key is not None or name == "feats")

    @staticmethod
    def of_conllu(name: str, place: str) -> Column:
        return Column.named(name, CONLLU_FIELDS, len(CONLLU_FIELDS), place)


class Layout(NamedTuple):
    format: str
    encoding: str = "utf-8"
    on_error: str | None = None  # None if it is no file
    newline: bytes = b"\n"
    paragraphs: bool = False
    markup: bool = False  # it has XML or HTML tags, which are no words
    documents: str | None = None  # FILE, LINE or RECORD, if its output names documents
    keeps_lines: bool = False  # they are the user's own, so some outputs give a line for each
    columns: Mapping[str, Column] = {}  # what is read besides the words, by its name in the batch
    by_name: Mapping[str, Column] = {}  # those of `Reading.by_name` that it has
    conllu_column: str | None = None  # for its tags, if the input or the user names one
    tag_separator: str = "/"
    # For records
    text_field: str = "text"  # its key or its heading
    id_field: str | None = None
    word_key: str | None = None  # of the list of words, if JSON has those and no text
    is_nested: bool = False  # the lists are in `predicted`, as in the output for documents
    headings: tuple[str, ...] = ()
    is_padded: bool = False  # a space follows each separator
    tag_names: tuple[str, ...] = ()
    # The rest describes formats with rows.
    separator: str = "\t"
    quoting: bool | None = False  # None: no evidence yet, so undo only unmistakable quoting
    skip: int = 0  # lines of title and header
    title: tuple[tuple[str, ...], ...] = ()  # the cells of its lines
    width: int = 1
    least_width: int | None = None  # if a whole sentence may have another width
    numbered: bool = False  # field 1 numbers the words, so `#` starts a comment
    sentence: tuple[int, ...] = ()  # the field that numbers the sentences, and any for documents
    ends_at_stops: bool = False  # nothing else shows where a sentence ends
    word: int = 0
    tag: Column | None = None  # where the tags are, or in CoNLL-U where they go
    names: tuple[str, ...] = ()  # of the fields, in CoNLL-U
    misc: int | None = None
    spacing: bool = False

    @property
    def has_unnamed_tags(self) -> bool:
        """Whether its tags are in a column of their own, and `by_name` has only lemmas, if any."""
        lemma = self.by_name.get(LEMMA)
        are_lemmas = bool(lemma and lemma.fields and self.tag and lemma.fields == self.tag.fields)
        return set(self.by_name) <= {LEMMA} and not are_lemmas

    @property
    def has_whole_documents(self) -> bool:
        """Whether each ends in the block where it opens."""
        return self.documents in (LINE, RECORD)
