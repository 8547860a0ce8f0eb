"""The detected layout of an input, such as its format and its columns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from hmmtag.core.columns import CONLLU_FIELDS, LEMMA
from hmmtag.core.errors import Error
from hmmtag.core.options import LINE, RECORD, ReadOptions

LISTS = "lists"  # the format of input that comes from Python, and not from a file
_TAG_FIELDS = ("lemma", "upos", "xpos", "feats", "deprel")


class ColumnSource(NamedTuple):
    """Where an input keeps one column: in a field, in two (`upos+feats`) or under a key of MISC.

    A JSON object keeps it under `name`, in itself or in its member `key`, and has no fields.
    """

    name: str
    fields: tuple[int, ...]  # from 0
    key: str | None = None
    blank_is_value: bool = False  # `_` is a value like any other, and not the lack of a tag

    @staticmethod
    def named(name: str, names: tuple[str, ...], width: int, place: str) -> ColumnSource:
        """Find a column in rows of `width` fields, which CoNLL-U gives these `names`."""
        if name.isdigit():
            if not 1 <= int(name) <= width:
                raise Error.at(place, f"there is no column {name}; rows have {width}")
            field = int(name) - 1
            is_tag_field = bool(names) and names[field] in _TAG_FIELDS
            return ColumnSource(names[field] if is_tag_field else name, (field,))
        key = None
        if name.lower() in names:  # CoNLL-U Plus spells them in capitals
            name = name.lower()
        if name.startswith("misc:") and name not in names:
            key = name.removeprefix("misc:")
        wanted = ["misc"] if key else name.split("+")
        if len(wanted) > 2 or not set(wanted) <= set(names):
            remedy = f"the columns are {', '.join(names)}" if names else "give a column number"
            raise Error.at(place, f"there is no column {name}; {remedy}")
        fields = tuple(names.index(each) for each in wanted)
        return ColumnSource(name, fields, key, blank_is_value=key is not None or name == "feats")

    @staticmethod
    def of_conllu(name: str, place: str) -> ColumnSource:
        return ColumnSource.named(name, CONLLU_FIELDS, len(CONLLU_FIELDS), place)


class Layout(NamedTuple):
    """All that is needed to parse any block of one input, in any worker."""

    format: str = LISTS
    options: ReadOptions = ReadOptions()
    is_file: bool = False  # so the options of a file, such as --on-error, apply
    encoding: str = "utf-8"
    newline: bytes = b"\n"
    documents: str | None = None  # FILE, LINE or RECORD, if the output names documents
    columns: Mapping[str, ColumnSource] = {}  # what is read besides the words, by name
    by_name: Mapping[str, ColumnSource] = {}  # those of `ReadRequest.by_name` that the input has
    conllu_column: str | None = None  # for the tags, if the input or the user names one

    # For formats with a sentence on a line
    markup: bool = False  # the input has XML or HTML tags, which are not words
    keeps_lines: bool = False  # the lines are the user's own, so some outputs give one for each
    tag_separator: str = "/"

    # For records
    text_field: str = "text"  # a key or a heading
    id_field: str | None = None
    word_key: str | None = None  # of the list of words, if JSON has those and no text
    is_nested: bool = False  # the lists are in `predicted`, as in the output for documents
    is_padded: bool = False  # a space follows each separator

    # For formats with rows
    separator: str = "\t"
    quoting: bool | None = False  # None: unknown so far, so undo only unmistakable quoting
    headings: tuple[str, ...] = ()
    skip: int = 0  # lines of title and header
    title: tuple[tuple[str, ...], ...] = ()  # the cells of its lines
    width: int = 1
    min_width: int | None = None  # if a whole sentence may have another width
    numbered: bool = False  # field 1 numbers the words, so `#` starts a comment
    first_id: int = 1  # the number of a sentence's first word
    sentence: tuple[int, ...] = ()  # the field that numbers the sentences, and any for documents
    ends_at_terminators: bool = False  # only `.`, `!` and `?` show where a sentence ends
    word: int = 0
    tag: ColumnSource | None = None  # where the tags are, or in CoNLL-U where they go
    names: tuple[str, ...] = ()  # of the fields, in CoNLL-U
    guessed_names: tuple[str, ...] = ()  # likewise in a table with no header; empty if unknown
    misc: int | None = None
    spacing: bool = False  # SpaceAfter, multiword tokens and `# text` lines are read

    @property
    def paragraphs(self) -> bool:
        """Whether a sentence may span lines, so that only a blank line must end it."""
        return self.options.paragraphs and self.documents != LINE

    @property
    def has_unnamed_tags(self) -> bool:
        """Whether the tags are in a column of their own, beside any lemmas or guessed columns."""
        lemma = self.by_name.get(LEMMA)
        are_lemmas = bool(lemma and lemma.fields and self.tag and lemma.fields == self.tag.fields)
        return set(self.by_name) <= {LEMMA, *self.guessed_names} and not are_lemmas

    @property
    def has_whole_documents(self) -> bool:
        """Whether each document ends in the block where it starts."""
        return self.documents in (LINE, RECORD)
