"""The matcher, which finds token patterns in the columns of a batch.

Each test runs once for each distinct value of its attribute. The words that pass the same tests
form a class, and the automaton sees only classes.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, ids, take
from hmmtag.core.cache import ThreadCache, TypeCache
from hmmtag.core.keys import distinct_tuples
from hmmtag.core.schemes import Entities
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans
from hmmtag.patterns.automaton import Automaton
from hmmtag.patterns.syntax import Condition, Node, PatternParser, Test

_WORD_LIST = re.compile(r"[\w |'-]*")  # a regular expression that only lists its matches


class Attribute(NamedTuple):
    """The value of each word: `values[number]`, or the values themselves if there is no number."""

    values: Spans
    number: Ids | None = None

    def of_words(self) -> Spans:
        return self.values if self.number is None else self.values[self.number]


class Matcher:
    """A matcher of one or more patterns. Threads may share one."""

    def __init__(self, patterns: Sequence[Node], place: str) -> None:
        self.place, self._automaton = place, Automaton(patterns, place)
        conditions = self._automaton.conditions
        self._tests = list(dict.fromkeys(test for each in conditions for test in _tests_in(each)))
        self.attributes = sorted({test.attribute for test in self._tests})
        self._caches = ThreadCache()

    @staticmethod
    def of(pattern: str) -> "Matcher":
        return Matcher([PatternParser(pattern, "the pattern", {}).parse()], "the pattern")

    def find(self, values: Mapping[str, Attribute], bounds: Ids) -> Entities:
        """Return the matches, given the attributes that it tests, and the sentences."""
        testers = [
            self._caches.get(name, partial(_AttributeTester, self._tests, name))
            for name in self.attributes
        ]
        outcomes = [tester.outcomes(values[tester.attribute]) for tester in testers]
        example, word_class = distinct_tuples(outcomes or [np.zeros(bounds[-1], np.int32)])

        passes = np.zeros((len(self._tests), len(example)), bool)
        for tester, outcome in zip(testers, outcomes, strict=True):
            for k, number in enumerate(outcome[example].tolist()):
                passes[tester.passed[number], k] = True
        by_test = dict(zip(self._tests, passes, strict=True))
        meets = [_evaluate(each, by_test, len(example)) for each in self._automaton.conditions]
        return self._automaton.matches(word_class, np.transpose(meets), bounds)


class _AttributeTester:
    """The tests of one attribute. An outcome numbers a set of tests that some value passes."""

    def __init__(self, tests: list[Test], attribute: str) -> None:
        self.attribute, self._cache = attribute, TypeCache(self._test)
        self.passed: list[list[int]] = []  # the tests of each outcome
        self._outcomes: dict[frozenset[int], int] = {}
        self._listing: dict[str, list[int]] = defaultdict(list)  # the tests that list each value
        self._regexes: dict[int, re.Pattern[str]] = {}
        for k, test in enumerate(tests):
            if test.attribute != attribute:
                continue
            if _WORD_LIST.fullmatch(test.regex.pattern) and not test.regex.flags & re.IGNORECASE:
                for value in test.regex.pattern.split("|"):
                    self._listing[value].append(k)
            else:
                self._regexes[k] = test.regex

    def outcomes(self, attribute: Attribute) -> Ids:
        self._cache.trim()
        rows = self._cache.rows(attribute.values)
        outcomes = take(self._cache.arrays[1], rows)
        return outcomes if attribute.number is None else take(outcomes, attribute.number)

    def _test(self, values: Spans, _: bool) -> tuple[Array, Array]:
        strings = to_nfc(values).tolist()
        passed: dict[int, list[int]] = defaultdict(list)
        for k in compress(range(len(strings)), map(self._listing.__contains__, strings)):
            passed[k] += self._listing[strings[k]]
        for test, regex in self._regexes.items():
            for k in compress(range(len(strings)), map(regex.fullmatch, strings)):
                passed[k].append(test)
        outcome = np.full(len(strings), self._outcome([]), np.int32)
        outcome[list(passed)] = list(map(self._outcome, passed.values()))
        return ids(np.arange(len(strings) + 1)), outcome

    def _outcome(self, tests: list[int]) -> int:
        number = self._outcomes.setdefault(frozenset(tests), len(self.passed))
        if number == len(self.passed):
            self.passed.append(tests)
        return number


def _tests_in(condition: Condition) -> Iterator[Test]:
    if isinstance(condition, Test):
        yield condition
    else:
        for part in condition.parts:
            yield from _tests_in(part)


def _evaluate(condition: Condition, by_test: Mapping[Test, Flags], n_classes: int) -> Flags:
    if isinstance(condition, Test):
        return by_test[condition]
    parts = [_evaluate(part, by_test, n_classes) for part in condition.parts]
    if condition.operator == "!":
        return ~parts[0]
    if condition.operator == "|":
        return np.asarray(np.any(parts, axis=0))
    return np.asarray(np.all([np.ones(n_classes, bool), *parts], axis=0))
