"""Tokens such as French `du`, whose words are not their pieces."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings.characters import case_folded, shapes
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.linear.classifier import Classifier, Features
from hmmtag.tokenizer.debris import normal_form

EDGE = "|"


class Context(NamedTuple):
    """Some tokens, with the chunks on either side. At a sentence's edge that is EDGE."""

    before: Spans
    token: Spans
    after: Spans


def neighbours(chunks: Spans, at: Array, is_last: Flags) -> tuple[Spans, Spans]:
    """Return the chunks before and after these places. `is_last` flags each sentence's last."""

    def beside(places: Array, is_edge: Flags) -> Spans:
        found, edges = normal_form(chunks[places % len(chunks)]), np.flatnonzero(is_edge)
        return found.replaced(edges, Spans.repeated(EDGE, len(edges)))

    return beside(at - 1, is_last[at - 1]), beside(at + 1, is_last[at])


# A model stores the names of its templates, so none may change its meaning.
TEMPLATES: dict[str, Callable[[Context], Spans]] = {
    "token": lambda c: c.token,
    "before": lambda c: case_folded(c.before),
    "before1": lambda c: case_folded(c.before).suffix(1),
    "before2": lambda c: case_folded(c.before).suffix(2),
    "before3": lambda c: case_folded(c.before).suffix(3),
    "before4": lambda c: case_folded(c.before).suffix(4),
    "before stem": lambda c: case_folded(c.before).prefix(4),
    "before shape": lambda c: shapes(c.before),
    "after": lambda c: case_folded(c.after),
    "after2": lambda c: case_folded(c.after).suffix(2),
    "after shape": lambda c: shapes(c.after),
}


def describe(context: Context, names: tuple[str, ...]) -> Features:
    token = case_folded(context.token)
    return {name: join(token, b" ", TEMPLATES[name](context)) for name in names}


class Chooser(NamedTuple):
    """Decides the tokens that are contractions only sometimes, such as French `des`."""

    tokens: Vocabulary
    templates: tuple[str, ...]
    classifier: Classifier  # its classes are one word, and a contraction

    def are_contractions(self, tokens: Array, chunks: Spans, at: Array, is_last: Flags) -> Flags:
        """The chunks `at` some places hold these of its `tokens`."""
        before, after = neighbours(chunks, at, is_last)
        context = Context(before, self.tokens.spans[tokens], after)
        scores = self.classifier.scores(describe(context, self.templates))
        return np.asarray(scores[:, 1] > scores[:, 0])

    def save(self) -> Contents:
        return {
            "tokenizer.chooser.tokens": self.tokens.spans,
            "tokenizer.chooser.templates": list(self.templates),
            **self.classifier.save("tokenizer.chooser"),
        }

    @staticmethod
    def load(fields: Fields) -> Chooser | None:
        if "tokenizer.chooser.tokens" not in fields:
            return None
        return Chooser(
            tokens=fields.vocabulary("tokenizer.chooser.tokens"),
            templates=fields.names("tokenizer.chooser.templates", TEMPLATES),
            classifier=Classifier.load(fields, "tokenizer.chooser", 2),
        )


class Contractions(NamedTuple):
    tokens: Vocabulary
    expansions: Spans  # their words, between tabs
    chooser: Chooser | None = None

    def save(self) -> Contents:
        return {
            "tokenizer.contractions": self.tokens.spans,
            "tokenizer.expansions": self.expansions,
            **(self.chooser.save() if self.chooser else {}),
        }

    @staticmethod
    def load(fields: Fields) -> Contractions:
        tokens = fields.vocabulary("tokenizer.contractions")
        expansions = fields.strings("tokenizer.expansions")
        require(len(tokens) == len(expansions), "the tokenizer's tables differ in length")
        words = (word for expansion in expansions.tolist() for word in expansion.split("\t"))
        require(all(words), "an expansion has an empty word")
        return Contractions(tokens, expansions, Chooser.load(fields))
