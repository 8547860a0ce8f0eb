"""A first-order HMM as plain tables of probabilities, which a person can read and write."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.core.arrays import Floats, ids, normalized
from hmmtag.core.errors import quote
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.schemes import SpanTags, is_usual
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.inference.lattice import Candidates, Chain
from hmmtag.models.base import Profile
from hmmtag.models.hmm.additive import doubt_laplace, load_alpha, save_alpha
from hmmtag.models.hmm.base import Hmm, Keep
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.hmm.mappings import from_mappings, to_mappings
from hmmtag.models.hmm.parameters import Parameters, with_boundary
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.metadata import Metadata

ROUNDING = 0.011  # so that a row of three times 0.33 passes for one that sums to 1
LONG_TEXT = 200  # words, over which the tags' shares are reckoned


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tables(Hmm):
    """Its file is all there is to it: nothing is smoothed on loading, and nothing is pruned."""

    type = "tables"

    states: list[str]
    symbols: Vocabulary
    parameters: Parameters
    order: int = 1
    alpha: float | None = None  # that the tables were estimated with, if they were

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

    def emit(self, words: Spans, keep: Keep) -> Candidates:
        emission = self.parameters.emission[self.words.find(words)]
        kept = keep(emission)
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
        """Without counts, those that are expected in a long text."""
        if self.counts:
            return self.counts.lexicon
        transitions, emission = normalized(self.transition_table()), self.parameters.emission
        chance, visits = transitions[-1], np.zeros(len(transitions))
        for _ in range(LONG_TEXT):
            visits += chance
            chance = chance @ transitions
        word, tag = np.nonzero(emission[:-1])
        count = emission[word, tag] * visits[tag]
        return Lexicon.of(self.words, self.tags, ids(word), ids(tag), count)

    def look_up(self, word: Spans) -> Profile:
        return super().look_up(word)._replace(is_counted=self.counts is not None)

    def settings(self) -> Contents:
        return {"order": 1} | ({} if self.alpha is None else save_alpha(self.alpha))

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
            doubt_laplace(len(self.tags), self.order)

    def save_for_json(self) -> Contents:
        return to_mappings(self.save())

    @classmethod
    def load(cls, fields: Fields, metadata: Metadata) -> Tables:
        if fields.is_json:
            fields = from_mappings(fields)
        tags, words = fields.tags(), fields.vocabulary("words")
        parameters = _load_parameters(fields, len(tags), len(words))
        _check_sums(parameters, tags)
        scheme, every = metadata.scheme, np.arange(len(tags) + 1)
        if not scheme and all(map(is_usual, tags)):
            scheme = SpanTags(tags).scheme(every[:, None], every, parameters.matrix())
        return Tables(
            states=tags,
            symbols=words,
            parameters=parameters,
            alpha=load_alpha(fields) if "smoothing" in fields else None,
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


def _check_sums(parameters: Parameters, tags: list[str]) -> None:
    def check(name: str, sums: Floats) -> None:
        worst = abs(sums - 1).argmax()
        problem = f"the {name} of {quote(tags[worst])} sum to {sums[worst]:.4g}, not 1"
        require(abs(sums[worst] - 1) < ROUNDING, problem)

    initial, transition, final, emission = parameters
    require(abs(initial.sum() - 1) < ROUNDING, f'"start" sums to {initial.sum():.4g}, not 1')
    if final is None:
        check('"transitions"', transition.sum(axis=1))
    else:
        check('"transitions" and "final"', transition.sum(axis=1) + final)
    check('"emissions"', emission.sum(axis=0))
