"""Users' text into XML, and out of it."""

import re

from hmmtag.core.batch import Batch
from hmmtag.formats.fit import Misfit, first_unfit
from hmmtag.formats.markup import REFERENCE, character_of

_UNFIT = "[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"  # XML cannot hold these in any form
_REFERENCES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_ESCAPES = str.maketrans(_REFERENCES)


def escaped(text: str) -> str:
    """Make text fit for a cell of a vertical file."""
    if text.isalnum():
        return text
    return fit_for_xml(text).translate(_ESCAPES)


def fit_for_xml(text: str) -> str:
    return re.sub(_UNFIT, "\ufffd", text)


def attribute(name: str, value: str) -> str:
    quoted = escaped(value).replace('"', "&quot;")
    return f' {name}="{quoted}"'


def all_escaped(texts: list[str]) -> list[str]:
    return list(map(escaped, texts))


def unescaped(text: str) -> str:
    if "&" not in text:
        return text
    return re.sub(REFERENCE, lambda reference: character_of(reference[0]), text)


def word_unfit_for_xml(batch: Batch) -> Misfit | None:
    if not re.search(rb"[\x00-\x08\x0b\x0c\x0e-\x1f\xc0]|\xef\xbf[\xbe\xbf]", batch.block.data):
        return None
    return first_unfit(batch.words, lambda word: re.search(_UNFIT, word) is not None)
