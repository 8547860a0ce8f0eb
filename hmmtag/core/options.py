"""The user's options for reading and writing, and the checks that all options share.

Options are frozen, and validate themselves when they are made. So the command and the Python
interface only parse, and refuse the same values with the same messages.
"""

import codecs
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from hmmtag.core.columns import is_named_column
from hmmtag.core.errors import UsageError, quote

# What a document is: a file or a line of raw text, or a JSON object or a table's row
FILE, LINE, RECORD = "file", "line", "record"
DOCUMENTS = FILE, LINE  # those that a user can ask for

# What the offsets of annotated spans count
CHARACTERS, UTF16 = OFFSET_UNITS = "characters", "utf-16"

# What happens at input that cannot be read
STOP, REPLACE, SKIP = ON_ERROR = "stop", "replace", "skip"


def check_choice(flag: str, value: object, choices: Collection[object]) -> None:
    """Refuse a value that is neither one of the choices nor None, which stands for the default."""
    if value not in (None, *choices):
        raise UsageError(f"{flag} must be one of {', '.join(map(str, choices))}")


def check_integer(flag: str, value: object, minimum: int, maximum: int | None = None) -> None:
    """Refuse a value that is neither an integer in the range nor None."""
    if value is None:
        return
    if not isinstance(value, int) or value < minimum or (maximum and value > maximum):
        bounds = f"from {minimum} to {maximum:,}" if maximum else f"of {minimum} or more"
        raise UsageError(f"{flag} must be a whole number {bounds}")


@dataclass(frozen=True)
class ReadOptions:
    """The user's description of an input. A column is a number from 1, a name or a JSON key."""

    format: str | None = None
    column: str | None = None
    word_column: str | None = None
    feature_columns: tuple[str, ...] = ()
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
    offset_unit: str | None = None

    def __post_init__(self) -> None:
        check_choice("--on-error", self.on_error, ON_ERROR)
        check_choice("--offset-unit", self.offset_unit, OFFSET_UNITS)
        if self.encoding is not None and not _is_encoding(self.encoding):
            raise UsageError.at("--encoding", f"there is no text encoding {quote(self.encoding)}")
        if self.separator is not None and not _is_punctuation(self.separator):
            problem = f"{quote(self.separator)} is not one ASCII punctuation character"
            raise UsageError.at("--separator", problem)
        if not all(self.tag_names):
            raise UsageError.at("--tag-names", "the list has an empty name")


def _is_encoding(name: str) -> bool:
    try:
        "".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        return False
    return True


def _is_punctuation(text: str) -> bool:
    return len(text) == 1 and "!" <= text <= "~" and not text.isalnum()


class ReadRequest(NamedTuple):
    """What a task needs from its input, together with the user's options."""

    options: ReadOptions = ReadOptions()
    tagged: bool = False  # the tags are read, so there must be some
    prefers_tags: bool = False  # they are read if the input has any
    spacing: bool = False  # so is the spacing that a corpus records
    ignores_column: bool = False  # --column names something else, such as the model's columns
    default_column: str = "upos"  # of the tags in CoNLL-U
    by_name: tuple[str, ...] = ()  # columns of CoNLL-U to find, where the input names them
    predicted_column: str | None = None  # another system's tags, beside the gold ones
    holds_predictions: bool = False  # the input is a tagger's output, so its tags come last
    model_tags: Collection[str] = ()  # help to recognise a column of tags
    model_features: tuple[str, ...] = ()  # the feature columns, unless the user names others
    streaming: bool = False  # answer a pipe without looking ahead
    whole_documents: bool = False  # but wait for the end of a document

    @property
    def column(self) -> str | None:
        """The input's column of tags, if the user gives one."""
        return None if self.ignores_column else self.options.column

    @property
    def named_column(self) -> str | None:
        return self.column if is_named_column(self.column) else None

    @property
    def feature_columns(self) -> tuple[str, ...]:
        return self.options.feature_columns or self.model_features


class WriteOptions(NamedTuple):
    """The user's options for the output."""

    format: str | None = None  # None: the one that suits each input
    confidence: bool = False  # print it, where the format leaves the choice
    split_tokens: bool = False  # `vertical` gives a row to each word of a multiword token
    format_of_documents: str | None = None  # in place of the one that suits those
