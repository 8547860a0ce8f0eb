"""Open word vectors: those that `--vectors` names, or those that a model was saved with."""

import os

from hmmtag.core.fields import Fields, require
from hmmtag.formats.vectors import read_vectors
from hmmtag.vectors.base import WordVectors
from hmmtag.vectors.listed import ListedVectors
from hmmtag.vectors.subwords import MULTILINGUAL, TABLES, multilingual_vectors, subword_vectors


def open_vectors(name: str, encoding: str | None = None) -> WordVectors:
    """Return the vectors of a file, or else the bundled ones of this name."""
    if name == MULTILINGUAL and not os.path.isfile(name):
        return multilingual_vectors()
    return ListedVectors.reduced(*read_vectors(name, encoding))


def load_vectors(fields: Fields) -> WordVectors:
    if "words" in fields:
        return ListedVectors.load(fields)
    table = fields.text("table") or ""
    require(table in TABLES, "it needs subword vectors that this release lacks; upgrade hmmtag")
    vectors = subword_vectors(table)
    require(fields.text("hash") == vectors.hash, f"it was trained with another table {table}")
    return vectors
