"""The position automaton of some patterns (Glushkov 1961), and its leftmost-longest matches.

Each state is one word of a pattern, so the automaton has no empty transitions.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Flags, Ids, bounds_of, flags_at, ids
from hmmtag.core.errors import UsageError
from hmmtag.core.schemes import Entities
from hmmtag.patterns._matching import leftmost_longest
from hmmtag.patterns.syntax import Condition, Node


class _Fragment(NamedTuple):
    """The states in which a part of a pattern can start and end."""

    first: list[int]
    last: list[int]
    may_be_empty: bool


_EMPTY = _Fragment([], [], True)


class _Builder:
    """The states and the arcs that have been made so far."""

    def __init__(self, place: str) -> None:
        self.place, self.n_arcs = place, 0
        self.conditions: list[Condition] = []  # of each state
        self.sources: list[set[int]] = []  # the states that can precede each

    def add(self, node: Node) -> _Fragment:
        if node.condition:
            self.conditions.append(node.condition)
            self.sources.append(set())
            return _Fragment([len(self.sources) - 1], [len(self.sources) - 1], False)
        if node.operator == "{":
            return self._repetition(node)
        parts = [self.add(part) for part in node.parts]
        if node.operator == " ":
            return self._sequence(*parts)
        first, last, may_be_empty = zip(*parts, strict=True)
        return _Fragment([*chain(*first)], [*chain(*last)], any(may_be_empty))

    def _repetition(self, node: Node) -> _Fragment:
        """Write x{2,4} as x x (x x?)?, and x{2,} as x x+."""
        (part,), low, high = node.parts, node.min_count, node.max_count
        copies = [self.add(part) for _ in range(high or max(low, 1))]
        if high is None:
            self._connect(copies[-1].last, copies[-1].first)
        optional = _EMPTY
        for copy in reversed(copies[low:]):
            optional = self._sequence(copy, optional)._replace(may_be_empty=True)
        return self._sequence(*copies[:low], optional)

    def _sequence(self, *parts: _Fragment) -> _Fragment:
        whole = _EMPTY
        for part in parts:
            self._connect(whole.last, part.first)
            whole = _Fragment(
                first=whole.first + part.first if whole.may_be_empty else whole.first,
                last=whole.last + part.last if part.may_be_empty else part.last,
                may_be_empty=whole.may_be_empty and part.may_be_empty,
            )
        return whole

    def _connect(self, sources: list[int], targets: list[int]) -> None:
        self.n_arcs += len(sources) * len(targets)
        if self.n_arcs > limits.PATTERN_ARCS:
            problem = f"over {limits.PATTERN_ARCS:,} pairs of words can follow each other"
            raise UsageError.at(self.place, f"{problem}; use fewer optional words")
        for target in targets:
            self.sources[target].update(sources)


class Automaton:
    """A nondeterministic automaton that matches several patterns at once."""

    def __init__(self, patterns: Sequence[Node], place: str) -> None:
        if sum(pattern.size for pattern in patterns) > limits.PATTERN_WORDS:
            problem = f"written out, its patterns have over {limits.PATTERN_WORDS:,} words"
            raise UsageError.at(place, problem)
        builder = _Builder(place)
        fragments = [builder.add(pattern) for pattern in patterns]
        numbers = {each: k for k, each in enumerate(dict.fromkeys(builder.conditions))}
        self.conditions = list(numbers)
        self._condition = ids([numbers[each] for each in builder.conditions])
        self._source_bounds = bounds_of(list(map(len, builder.sources)))
        self._sources = ids(list(chain(*builder.sources)))
        first = ids([state for fragment in fragments for state in fragment.first])
        self._is_first = flags_at(first, len(builder.sources))
        self._last = ids([state for fragment in fragments for state in fragment.last])
        self._pattern = ids(np.repeat(range(len(patterns)), [each.size for each in patterns]))

    def matches(self, word_class: Ids, meets: Flags, bounds: Ids) -> Entities:
        """Find matches within sentences. The type of each is the number of its pattern.

        meets  (classes, conditions): whether the words of a class meet a condition
        """
        of_class, last = np.nonzero(meets[:, self._condition[self._last]])
        last_bounds = bounds_of(np.bincount(of_class, minlength=len(meets)))
        found = leftmost_longest(
            word_class,
            bounds,
            np.ascontiguousarray(meets).view(np.uint8),
            last_bounds,
            self._last[last],
            self._condition,
            self._source_bounds,
            self._sources,
            self._is_first.view(np.uint8),
            self._pattern,
        )
        return Entities(*found)
