"""What a model records of its training, besides its parameters."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Flags, Floats
from hmmtag.core.columns import is_named_column
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.schemes import SCHEMES
from hmmtag.core.strings.characters import shapes
from hmmtag.core.strings.spans import Spans

# Universal tags, and the word shapes that take them in any language
DEFAULT_TAGS = {"NUM": r"d(?:[-.,:/ ]d)*", "PUNCT": r"[-!\"'(),.:;?\[\]{}p]+"}


def default_tag_names(words: Spans) -> Spans:
    """Return the tag in DEFAULT_TAGS that each word's shape calls for, or an empty string."""

    def of_shape(shape: str) -> str:
        return next((tag for tag, own in DEFAULT_TAGS.items() if re.fullmatch(own, shape)), "")

    return shapes(words).mapped(of_shape)


class Lookup(NamedTuple):
    """The settings of the normalised look-up. A model without them sees each word as it is."""

    truecases: bool
    default_tags: tuple[str, ...]  # those of DEFAULT_TAGS whose words the corpus lacks

    def save(self) -> Contents:
        tags = {"lookup.default_tags": list(self.default_tags)} if self.default_tags else {}
        return {"lookup.truecases": self.truecases, **tags}

    @staticmethod
    def load(fields: Fields) -> Lookup:
        has_tags = "lookup.default_tags" in fields
        tags = fields.names("lookup.default_tags", DEFAULT_TAGS) if has_tags else ()
        return Lookup(fields.flag("lookup.truecases"), tags)


class Voting(NamedTuple):
    """The constants of label consistency, by which the mentions of a name vote on its type."""

    threshold: float = 0.97  # a mention with this confidence is never outvoted
    min_votes: float = 0.5  # to add a mention that the model missed
    max_words: int = 8  # of a name whose other mentions are searched for

    def save(self) -> Contents:
        return {
            "voting.sure": self.threshold,
            "voting.least_votes": self.min_votes,
            "voting.longest": self.max_words,
        }

    @staticmethod
    def load(fields: Fields) -> Voting:
        return Voting(
            threshold=fields.number("voting.sure", 0, 1),
            min_votes=fields.number("voting.least_votes", 0, 1e6),
            max_words=fields.integer("voting.longest", 1, 100),
        )


EPSILON = 1e-4  # pruning leaves many posteriors at exactly 1, and those need a finite logit
DECIMALS = 10  # NumPy's last bits can vary between calls, and the output must not
NEWTON_STEPS = 20
MIN_SLOPE = 0.01  # so that calibration keeps the order of the confidences


class Calibration(NamedTuple):
    """Platt scaling (Platt 1999), from a posterior to the probability that the tag is correct:

    P(correct) = sigmoid(slope * logit(posterior) + intercept)
    """

    slope: float
    intercept: float

    def __call__(self, posterior: Floats) -> Floats:
        return _sigmoid(self.slope * _logit(posterior) + self.intercept).round(DECIMALS)

    @staticmethod
    def fit(posterior: Floats, is_correct: Flags) -> Calibration:
        """Maximise the likelihood by Newton's method. A unit Gaussian prior favours no change."""
        x = np.column_stack([_logit(posterior), np.ones(len(posterior))])
        weights, unchanged = np.zeros(2), np.array([1, 0])
        for _ in range(NEWTON_STEPS):
            p = _sigmoid(x @ weights)
            gradient = x.T @ (p - is_correct) + weights - unchanged
            hessian = (x.T * p * (1 - p)) @ x + np.eye(2)
            weights -= np.linalg.solve(hessian, gradient)
        slope, intercept = weights.round(4).tolist()
        return Calibration(max(slope, MIN_SLOPE), intercept)

    def save(self) -> Contents:
        return {"calibration.slope": self.slope, "calibration.intercept": self.intercept}

    @staticmethod
    def load(fields: Fields) -> Calibration:
        slope = fields.number("calibration.slope", 0, 1e6)
        return Calibration(slope, fields.number("calibration.intercept", -1e6, 1e6))


def _logit(p: Floats) -> Floats:
    return np.asarray(np.log((p + EPSILON) / (1 - p + EPSILON)))


def _sigmoid(x: Floats) -> Floats:
    return np.asarray((1 + np.tanh(x / 2)) / 2)


class Metadata(NamedTuple):
    """Metadata of a model: its column, scheme, licence and training size.

    It omits file names and dates, so that training is reproducible.
    """

    sentences: int = 0
    tokens: int = 0
    column: str | None = None  # the named column of CoNLL-U that held the tags
    scheme: str | None = None
    unnamed: bool = False  # the states were induced
    method: str | None = None  # of `train-unsup`
    credit: str | None = None
    licence: str | None = None
    voting: Voting | None = None  # if label consistency is on by default
    calibration: Calibration | None = None  # of its confidence
    lookup: Lookup | None = None

    def details(self) -> Contents:
        """Return what `inspect` shows beside the settings."""
        has = {"repeated_names": self.voting, "calibrated": self.calibration}
        return {name: True for name, value in has.items() if value}

    def save(self) -> Contents:
        plain = self._replace(voting=None, calibration=None, lookup=None)._asdict()
        contents = {name: value for name, value in plain.items() if value}
        for part in self.voting, self.calibration, self.lookup:
            contents |= part.save() if part else {}
        return contents

    @staticmethod
    def load(fields: Fields) -> Metadata:
        column = fields.text("column")
        require(column is None or is_named_column(column), '"column" names no column')
        return Metadata(
            sentences=int(fields.number("sentences")) if "sentences" in fields else 0,
            tokens=int(fields.number("tokens")) if "tokens" in fields else 0,
            column=column,
            scheme=fields.choice("scheme", SCHEMES) if "scheme" in fields else None,
            unnamed=fields.flag("unnamed"),
            method=fields.text("method"),
            credit=fields.text("credit"),
            licence=fields.text("licence"),
            voting=Voting.load(fields) if "voting.longest" in fields else None,
            calibration=Calibration.load(fields) if "calibration.slope" in fields else None,
            lookup=Lookup.load(fields) if "lookup.truecases" in fields else None,
        )
