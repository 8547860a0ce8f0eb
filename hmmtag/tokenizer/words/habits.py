"""Where a corpus without spacing departs from the rules: it may cut every hyphen, or keep `20%`."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from hmmtag.core.arrays import Array, Bytes
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.characters import DIGIT
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.tokenizer.sketch import DIGITS, LETTERS
from hmmtag.tokenizer.units import Units

SIDES = LETTER, NUMBER, NOTHING = "a", "0", " "  # what may stand beside a sign
_ALONE, _JOINING = b"|_"  # classes that the rules always cut, and always keep inside a word


def _sides(units: Units, at: Array) -> Spans:
    side = np.select([units.are(LETTERS, at), units.are(DIGITS, at)], [0, 1], 2)
    return Spans.of(SIDES)[side]


def signs_in_context(units: Units) -> tuple[Array, Spans]:
    """Return the signs, and each with its sides: `a-a` for that of `X-ray`, `0% ` for `20%`."""
    at = np.flatnonzero(~units.is_alphanumeric & ~units.is_end)
    return at, join(_sides(units, at - 1), units.text(at, at + 1), _sides(units, at + 1))


@dataclass(frozen=True, eq=False, repr=False)
class Habits:
    """Signs in context, that the corpus makes tokens of, and that it leaves inside its words."""

    apart: Vocabulary = field(default_factory=Vocabulary)
    inside: Vocabulary = field(default_factory=Vocabulary)

    def classes(self, units: Units) -> Bytes:
        """Return the units' classes, with those of these signs changed so that the rules obey."""
        classes = units.classes.copy()
        if self.apart or self.inside:
            at, contexts = signs_in_context(units)
            classes[at[self.apart.find(contexts) >= 0]] = _ALONE
            at = at[self.inside.find(contexts) >= 0]
            is_between = units.is_alphanumeric[at - 1] & units.is_alphanumeric[at + 1]
            classes[at] = np.where(is_between, _JOINING, DIGIT)
        return classes

    def save(self) -> Contents:
        if not self.apart and not self.inside:
            return {}
        return {
            "tokenizer.habits.apart": self.apart.spans,
            "tokenizer.habits.inside": self.inside.spans,
        }

    @staticmethod
    def load(fields: Fields) -> Habits:
        if "tokenizer.habits.apart" not in fields:
            return Habits()
        apart = fields.vocabulary("tokenizer.habits.apart")
        return Habits(apart, fields.vocabulary("tokenizer.habits.inside"))
