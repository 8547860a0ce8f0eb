"""A first-order HMM as plain tables of probabilities, which a person can read and write."""

from __future__ import annotations

import unicodedata
from functools import cached_property
from typing import Any

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Floats
from hmmtag.core.errors import quote
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.inference.lattice import EXACT, Candidates, Chain
from hmmtag.models.hmm.additive import additive_settings, load_alpha
from hmmtag.models.hmm.base import Choose, Hmm
from hmmtag.models.hmm.counts import Counts

MOST_CELLS = 1 << 26  # words times tags
ROUNDING = 0.011  # so that a row of three times 0.33 passes for one that sums to 1


class Tables(Hmm):
    """transitions  (K + 1, K + 1) at [tag before, tag]; row K is `start`, and column K is `final`,
                 or all ones if the model has no end
    emission     (V + 1, K) P(word | tag); the last row is any unknown word
    """

    type = "tables"
    order = 1
    pruning = EXACT

    def __init__(
        self,
        tags: list[str],
        words: Vocabulary,
        transitions: Floats,
        emission: Floats,
        has_end: bool,
        alpha: float | None = None,
    ) -> None:
        self.tags, self.words, self.transitions, self.emission = tags, words, transitions, emission
        self.has_end, self.alpha = has_end, alpha

    @cached_property
    def chain(self) -> Chain:
        return Chain.first_order(self.transitions)

    def emit(self, words: Spans, choose: Choose) -> Candidates:
        table = self.emission[self.words.find(words)]
        bounds, rows, tags = choose(table)
        return Candidates(bounds, tags, table[rows, tags])

    def scheme(self) -> str | None:
        every = np.arange(len(self.transitions))
        return SpanTags(self.tags).scheme(every[:, None], every[None, :], self.transitions)

    def settings(self) -> Contents:
        return {"order": 1} if self.alpha is None else additive_settings(1, self.alpha)

    def save(self) -> Contents:
        contents = {"tags": Spans.of(self.tags), "words": self.words.spans}
        tables = {"start": self.transitions[-1, :-1], "transitions": self.transitions[:-1, :-1]}
        tables |= {"final": self.transitions[:-1, -1]} if self.has_end else {}
        tables |= {"emissions": self.emission[:-1]}
        tables |= {"unknown": self.emission[-1]} if self.emission[-1].any() else {}
        return contents | tables | (self.counts.save() if self.counts else {})

    @staticmethod
    def load(fields: Fields) -> Tables:
        tags, words = fields.tags(), fields.vocabulary("words")
        K, has_end = len(tags), "final" in fields
        steps = fields.floats("transitions", (K, K), 0, 1)
        final = fields.floats("final", (K,), 0, 1) if has_end else np.ones(K)
        start = fields.floats("start", (K,), 0, 1)
        unknown = fields.floats("unknown", (K,), 0, 1) if "unknown" in fields else np.zeros(K)
        emission = np.vstack([fields.floats("emissions", (len(words), K), 0, 1), unknown])
        require(abs(start.sum() - 1) < ROUNDING, f'"start" sums to {start.sum():.4g}, not 1')
        leaving = '"transitions" and "final"' if has_end else '"transitions"'
        for name, sums in (
            (leaving, steps.sum(1) + has_end * final),
            ('"emissions"', emission.sum(0)),
        ):
            k = abs(sums - 1).argmax()
            require(
                abs(sums[k] - 1) < ROUNDING,
                f"the {name} of {quote(tags[k])} sum to {sums[k]:.4g}, not 1",
            )
        transitions = np.block([[steps, final[:, None]], [start, np.zeros(1)]])
        alpha = load_alpha(fields) if "smoothing" in fields else None
        model = Tables(tags, words, transitions, emission, has_end, alpha)
        model.counts = Counts.load(fields) if "counts.word" in fields else None
        return model


def to_mappings(contents: Contents) -> Contents:
    """Rewrite saved tables as a person writes them: by name, and without zeros."""
    contents = dict(contents)
    tags, words = contents.pop("tags").tolist(), contents.pop("words").tolist()

    def row(names: list[str], values: Floats) -> dict[str, float]:
        return {name: value for name, value in zip(names, values.tolist(), strict=True) if value}

    for name in {"start", "final", "unknown"} & set(contents):
        contents[name] = row(tags, contents[name])
    for name, names, table in (
        ("transitions", tags, contents["transitions"]),
        ("emissions", words, contents["emissions"].T),
    ):
        contents[name] = {tag: row(names, values) for tag, values in zip(tags, table, strict=True)}
    return contents


def from_mappings(contents: Contents) -> Contents:
    """The reverse. What is left out has probability 0."""

    def mapping(value: Any, name: str) -> dict[str, Any]:
        require(value is not None, f"{name} is missing")
        require(isinstance(value, dict), f"{name} is not an object")
        keyed = {unicodedata.normalize("NFC", key): item for key, item in value.items()}
        require(
            len(keyed) == len(value), f"{name} has a key twice, with its accents stored two ways"
        )
        return keyed

    def row(value: Any, name: str, number: dict[str, int]) -> Floats:
        values = np.zeros(len(number))
        for key, item in mapping(value, name).items():
            if key not in number or type(item) not in (int, float) or not 0 <= item <= 1:
                require(key in number, f'{name} names {quote(key)}, which has no "emissions"')
                require(False, f"{name} gives {quote(key)} {quote(item)}, not a number from 0 to 1")
            values[number[key]] = item
        return values

    emissions = mapping(contents.get("emissions"), '"emissions"')
    tags = {tag: k for k, tag in enumerate(sorted(emissions))}
    emitted = (mapping(emissions[tag], f'"emissions" of {quote(tag)}') for tag in tags)
    words = {word: k for k, word in enumerate(sorted(set().union(*emitted)))}
    require(0 < len(tags) <= limits.TAGS, f"it needs from 1 to {limits.TAGS:,} tags")
    require(len(tags) * len(words) <= MOST_CELLS, "its tables are too large")
    steps = mapping(contents.get("transitions"), '"transitions"')
    row(dict.fromkeys(steps, 0), '"transitions"', tags)
    arrays = {
        "emissions": np.stack(
            [row(emissions[t], f'"emissions" of {quote(t)}', words) for t in tags], 1
        ),
        "transitions": np.stack(
            [row(steps.get(t, {}), f'"transitions" of {quote(t)}', tags) for t in tags]
        ),
    }
    for name in ("start", "final", "unknown"):
        if name in contents or name == "start":
            arrays[name] = row(contents.get(name), f'"{name}"', tags)
    return contents | arrays | {"tags": list(tags), "words": list(words)}
