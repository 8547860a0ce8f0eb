"""What the caller asks of an input, and how the input turns out to be laid out."""

from collections.abc import Collection
from typing import NamedTuple

from hmmtag.core.errors import Error

LINE_FORMATS = ("text", "tokens", "slash")
SEPARATORS = {"tsv": "\t", "conll": " ", "conllu": "\t", "csv": ","}
CONLLU_FIELDS = ("id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc")


class Reading(NamedTuple):
    """Options for reading. Columns are numbers from 1 or CoNLL-U names, as strings."""

    format: str | None = None
    column: str | None = None
    word_column: str | None = None
    encoding: str | None = None
    quoting: bool | None = None
    paragraphs: bool = False
    tagged: bool = False  # the tags are read, so there must be some
    spacing: bool = False  # so is the spacing that CoNLL-U records
    predicted_column: str | None = None
    feature_columns: tuple[str, ...] = ()
    conllu_column: str = "upos"  # stands in for `column` in CoNLL-U
    last_column: bool = False  # elsewhere the last one does, whatever the rows look like
    model_tags: Collection[str] = ()  # evidence that a column holds tags
    streaming: bool = False  # answer a pipe without looking ahead


class Column(NamedTuple):
    """Where a row keeps one value: in a field, in two (`upos+feats`) or under a key of MISC."""

    name: str
    fields: tuple[int, ...]  # from 0
    key: str | None = None

    @staticmethod
    def named(name: str, names: tuple[str, ...], width: int, place: str) -> "Column":
        """Find a column in rows of `width` fields, which CoNLL-U gives these `names`."""
        if name.isdigit():
            if not 1 <= int(name) <= width:
                raise Error(f"{place}: there is no column {name}; rows have {width}")
            return Column(name, (int(name) - 1,))
        key = name[5:] if name.startswith("misc:") and name not in names else None
        wanted = ["misc"] if key else name.split("+")
        if not set(wanted) <= set(names):
            remedy = f"the columns are {', '.join(names)}" if names else "give a column number"
            raise Error(f"{place}: there is no column {name}; {remedy}")
        return Column(name, tuple(map(names.index, wanted)), key)

    @property
    def blank_is_value(self) -> bool:
        """Whether `_` is a value like any other, and not the lack of a tag."""
        return self.key is not None or self.name == "feats"


class Layout(NamedTuple):
    format: str
    encoding: str = "utf-8"
    newline: bytes = b"\n"
    paragraphs: bool = False
    # The rest describes formats with columns.
    separator: str = "\t"
    quoting: bool | None = False  # None: no evidence yet, so undo only unmistakable quoting
    skip: int = 0  # lines of title and header
    width: int = 1
    numbered: bool = False  # field 1 numbers the words, so `#` starts a comment
    sentence: int | None = None  # the field that numbers the sentences
    word: int = 0
    tag: Column | None = None  # where `tag` writes in CoNLL-U, too
    tagged: bool = False
    predicted: Column | None = None
    features: tuple[Column, ...] = ()
    misc: int | None = None
    spacing: bool = False
