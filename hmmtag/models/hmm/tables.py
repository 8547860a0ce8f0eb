"""A first-order HMM as explicit probability tables, and their JSON form, which people can edit."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Floats, ids, normalized
from hmmtag.core.errors import quote, warn
from hmmtag.core.fields import Contents, DamagedError, Fields, require
from hmmtag.core.schemes import SpanTags, is_usual
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.inference.lattice import Candidates, Chain
from hmmtag.models.base import WordProfile
from hmmtag.models.hmm.additive import load_alpha, save_alpha, warn_if_laplace_is_slow
from hmmtag.models.hmm.base import Hmm, Pruner
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.hmm.parameters import Parameters, with_boundary
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.metadata import Metadata

SUM_TOLERANCE = 0.011  # so that a row of three times 0.33 counts as summing to 1
SIMULATED_WORDS = 200  # over which the expected frequency of each tag is summed

_VECTOR_KEYS = ("start", "final", "unknown")
_KNOWN_KEYS = {"format", "version", "type", "order", "smoothing", "alpha", *Metadata._fields}
_KNOWN_KEYS |= {"partial", "transitions", "emissions", *_VECTOR_KEYS}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TableHmm(Hmm):
    """An HMM that stores its probabilities. Nothing is smoothed on loading, or pruned."""

    type = "tables"

    states: list[str]
    symbols: Vocabulary
    parameters: Parameters
    order: int = 1
    alpha: float | None = None  # that the tables were estimated with, if they were
    is_partial: bool = False  # its rows may sum to less than 1, as an excerpt in a textbook does

    @property
    def tags(self) -> list[str]:
        return self.states

    @property
    def words(self) -> Vocabulary:
        return self.symbols

    @property
    def has_end(self) -> bool:
        return self.parameters.final is not None

    @cached_property
    def chain(self) -> Chain:
        return Chain.first_order(self.parameters.matrix())

    def emit(self, words: Spans, prune: Pruner) -> Candidates:
        emission = self.parameters.emission[self.words.find(words)]
        kept = prune(emission)
        return Candidates(kept.bounds, kept.label, emission[kept.word, kept.label])

    def first_order(self, alpha: float) -> tuple[Floats, Floats, Floats | None]:
        return self.parameters.initial, self.parameters.transition, self.parameters.final

    def transition_table(self) -> Floats:
        initial, transition, final, _ = self.parameters
        if final is None:
            final = np.zeros(len(initial))
        return with_boundary(initial, transition, final)

    @cached_property
    def lexicon(self) -> Lexicon:
        """The training counts, or without them the expected counts in a long text."""
        if self.counts:
            return self.counts.lexicon
        transitions, emission = normalized(self.transition_table()), self.parameters.emission
        distribution, visits = transitions[-1], np.zeros(len(transitions))
        for _ in range(SIMULATED_WORDS):
            visits += distribution
            distribution = distribution @ transitions
        word, tag = np.nonzero(emission[:-1])
        count = emission[word, tag] * visits[tag]
        return Lexicon.of(self.words, self.tags, ids(word), ids(tag), count)

    def look_up(self, word: Spans) -> WordProfile:
        return super().look_up(word)._replace(is_counted=self.counts is not None)

    def settings(self) -> Contents:
        settings = {"order": 1} | ({} if self.alpha is None else save_alpha(self.alpha))
        return settings | ({"partial": True} if self.is_partial else {})

    def save(self) -> Contents:
        initial, transition, final, emission = self.parameters
        contents: Contents = {"tags": Spans.of(self.tags), "words": self.words.spans}
        contents |= {"start": initial, "transitions": transition}
        if final is not None:
            contents["final"] = final
        contents["emissions"] = emission[:-1]
        if emission[-1].any():
            contents["unknown"] = emission[-1]
        return contents | (self.counts.save() if self.counts else {})

    def warn_if_slow(self) -> None:
        if self.alpha:
            warn_if_laplace_is_slow(len(self.tags), self.order)

    def save_for_json(self) -> Contents:
        return _to_mappings(self.save())

    @classmethod
    def load(cls, fields: Fields, metadata: Metadata) -> TableHmm:
        if fields.is_json:
            fields = _from_mappings(fields)
        tags, words = fields.tags(), fields.vocabulary("words")
        parameters = _load_parameters(fields, len(tags), len(words))
        is_partial = fields.flag("partial")
        _check_sums(parameters, tags, is_partial)
        scheme, every = metadata.scheme, np.arange(len(tags) + 1)
        if not scheme and all(map(is_usual, tags)):
            scheme = SpanTags(tags).scheme(every[:, None], every, parameters.matrix())
        return TableHmm(
            states=tags,
            symbols=words,
            parameters=parameters,
            alpha=load_alpha(fields) if "smoothing" in fields else None,
            is_partial=is_partial,
            count_table=Counts.load(fields) if "counts.word" in fields else None,
            metadata=metadata._replace(scheme=scheme),
        )


def _load_parameters(fields: Fields, K: int, V: int) -> Parameters:
    unknown = fields.floats("unknown", (K,), 0, 1) if "unknown" in fields else np.zeros(K)
    return Parameters(
        initial=fields.floats("start", (K,), 0, 1),
        transition=fields.floats("transitions", (K, K), 0, 1),
        final=fields.floats("final", (K,), 0, 1) if "final" in fields else None,
        emission=np.vstack([fields.floats("emissions", (V, K), 0, 1), unknown]),
    )


def _check_sums(parameters: Parameters, tags: list[str], is_partial: bool) -> None:
    def check_total(what: str, total: float) -> None:
        problem = f"{what} to {total:.4g}, not 1"
        require(total < 1 + SUM_TOLERANCE, problem)
        remedy = 'if the tables are an excerpt, add "partial": true'
        require(is_partial or total > 1 - SUM_TOLERANCE, f"{problem}; {remedy}")

    def check(name: str, sums: Floats) -> None:
        for k in sums.argmax(), sums.argmin():
            check_total(f"the {name} of {quote(tags[k])} sum", sums[k])

    initial, transition, final, emission = parameters
    check_total('"start" sums', initial.sum())
    if final is None:
        check('"transitions"', transition.sum(axis=1))
    else:
        check('"transitions" and "final"', transition.sum(axis=1) + final)
    check('"emissions"', emission.sum(axis=0))


def _to_mappings(arrays: Contents) -> Contents:
    """Return the tables as JSON objects, keyed by tag and word, and without their zeros."""

    def by_name(names: list[str], values: Floats) -> dict[str, float]:
        return {name: value for name, value in zip(names, values.tolist(), strict=True) if value}

    def by_tag(names: list[str], rows: Floats) -> dict[str, dict[str, float]]:
        return {tag: by_name(names, row) for tag, row in zip(tags, rows, strict=True)}

    contents = dict(arrays)
    tags, words = contents.pop("tags").tolist(), contents.pop("words").tolist()
    contents |= {key: by_name(tags, arrays[key]) for key in _VECTOR_KEYS if key in arrays}
    contents["transitions"] = by_tag(tags, arrays["transitions"])
    contents["emissions"] = by_tag(words, arrays["emissions"].T)
    return contents


def _from_mappings(fields: Fields) -> Fields:
    """Return the tables of a JSON file as arrays. A missing entry has probability 0."""
    contents = fields.contents
    unexpected = [key for key in contents if key not in _KNOWN_KEYS and "." not in key]
    if unexpected:
        warn(fields.name, f"ignored the key {quote(unexpected[0])}, which no table has")

    emissions = _mapping(contents.get("emissions"), '"emissions"')
    tags = {tag: k for k, tag in enumerate(sorted(emissions))}
    emitted = (_mapping(emissions[tag], f'"emissions" of {quote(tag)}') for tag in tags)
    words = {word: k for k, word in enumerate(sorted(set().union(*emitted)))}
    require(0 < len(tags) <= limits.TAGS, f"it needs from 1 to {limits.TAGS:,} tags")
    require(len(tags) * len(words) <= limits.TABLE_CELLS, "its tables are too large")
    transitions = _mapping(contents.get("transitions"), '"transitions"')
    for tag in transitions:
        require(tag in tags, f'"transitions" names {quote(tag)}, which has no "emissions"')

    def table(key: str, rows: dict[str, Any], columns: dict[str, int]) -> Floats:
        return np.stack([_row(rows.get(t, {}), f'"{key}" of {quote(t)}', columns) for t in tags])

    arrays: Contents = {"tags": list(tags), "words": list(words)}
    arrays["emissions"] = table("emissions", emissions, words).T
    arrays["transitions"] = table("transitions", transitions, tags)
    for key in _VECTOR_KEYS:
        if key in contents or key == "start":
            arrays[key] = _row(contents.get(key), f'"{key}"', tags)
    return Fields(contents | arrays, fields.name)


def _mapping(value: Any, name: str) -> dict[str, Any]:
    require(value is not None, f"{name} is missing")
    require(isinstance(value, dict), f"{name} is not an object")
    nfc = {unicodedata.normalize("NFC", key): item for key, item in value.items()}
    require(len(nfc) == len(value), f"{name} has a key twice, with its accents stored two ways")
    return nfc


def _row(value: Any, name: str, columns: dict[str, int]) -> Floats:
    row = np.zeros(len(columns))
    for key, item in _mapping(value, name).items():
        if key not in columns:
            raise DamagedError(f'{name} names {quote(key)}, which has no "emissions"')
        if type(item) not in (int, float) or not 0 <= item <= 1:
            raise DamagedError(f"{name} gives {quote(key)} {quote(item)}, not a number from 0 to 1")
        row[columns[key]] = item
    return row
