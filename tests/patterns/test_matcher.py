"""The matcher against a naive reference, and the messages for bad patterns."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hmmtag.core import limits
from hmmtag.core.arrays import bounds_of
from hmmtag.core.errors import UsageError
from hmmtag.core.strings.spans import Spans
from hmmtag.patterns.matcher import Attribute, Matcher
from hmmtag.patterns.rules import parse_rules

# Each strategy gives a piece of a pattern, and a function that says what it means.
TESTS = [
    ('word="a"', lambda word, tag: word == "a"),
    ('word="A|b"', lambda word, tag: word in "Ab"),
    ('word="a"%c', lambda word, tag: word in "aA"),
    ('word!="[ab]"', lambda word, tag: word not in "ab"),
    ('pos="N."', lambda word, tag: tag == "NN"),
    ('tag="N"', lambda word, tag: tag == "N"),
]


def combined(parts):
    (a, f), (b, g), operator = parts
    if operator == "!":
        return f"!({a})", lambda *word: not f(*word)
    join = all if operator == "&" else any
    return f"({a} {operator} {b})", lambda *word: join([f(*word), g(*word)])


CONDITIONS = st.recursive(
    st.sampled_from(TESTS),
    lambda inner: st.tuples(inner, inner, st.sampled_from("&|!")).map(combined),
    max_leaves=3,
)
REPETITIONS = {"?": (0, 1), "*": (0, 9), "+": (1, 9), "{2}": (2, 2), "{1,3}": (1, 3)}
REPETITIONS |= {"{2,}": (2, 9), "{0,2}": (0, 2), "{,2}": (0, 2)}


def one_word(condition):
    """A pattern means a function from a sentence and a start to the set of possible ends."""
    text, holds = condition
    return f"[{text}]", lambda words, k: {k + 1} if k < len(words) and holds(*words[k]) else set()


def composed(parts):
    (a, f), (b, g), operator = parts

    def repeated(words, k):
        (low, high), reached, ends = REPETITIONS[operator], {k}, set()
        for n in range(high + 1):
            ends |= reached if n >= low else set()
            reached = {end for start in reached for end in f(words, start)}
        return ends

    if operator == " ":
        return f"{a} {b}", lambda words, k: {end for mid in f(words, k) for end in g(words, mid)}
    if operator == "|":
        return f"({a} | {b})", lambda words, k: f(words, k) | g(words, k)
    return f"({a}){operator}", repeated


PATTERNS = st.recursive(
    st.one_of(CONDITIONS, st.just(("", lambda *_: True))).map(one_word),
    lambda inner: st.tuples(inner, inner, st.sampled_from([*"   ||", *REPETITIONS])).map(composed),
    max_leaves=6,
)
WORDS = st.tuples(st.sampled_from("aAbc"), st.sampled_from(["N", "NN"]))


def found(matcher, sentences):
    words, tags = zip(*(word for sentence in sentences for word in sentence), strict=True)
    values = {"word": Attribute(Spans.of(words)), "tag": Attribute(Spans.of(tags))}
    return np.transpose(matcher.find(values, bounds_of(list(map(len, sentences))))).tolist()


@settings(max_examples=400)
@given(
    st.lists(PATTERNS, min_size=1, max_size=3),
    st.lists(st.lists(WORDS, min_size=1, max_size=8), min_size=1, max_size=4),
)
def test_matches_are_leftmost_then_longest_then_of_the_earliest_rule(patterns, sentences):
    expected, origin = [], 0
    for words in sentences:
        start = 0
        while start < len(words):
            ends = [max(ends_of(words, start), default=0) for _, ends_of in patterns]
            if max(ends) > start:
                expected.append([origin + start, origin + max(ends), ends.index(max(ends))])
            start = max(*ends, start + 1)
        origin += len(words)
    rules = parse_rules([f"X = {text}" for text, _ in patterns], "rules")
    assert found(rules.matcher, sentences) == expected


@pytest.mark.parametrize(
    ("pattern", "n_matches"),
    [('"a" | "a"* "b"', 300_000), ('("a"+ "a"*)+ "b"', 0), ("[]{1,50}", 6000)],
)
def test_patterns_that_defeat_backtracking_take_a_long_sentence(pattern, n_matches):
    assert len(found(Matcher.of(pattern), [[("a", "N")] * 300_000])) == n_matches


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("", "at character 1: expected a word"),
        ("tea", 'at character 1: expected a word such as "tea" or [upos="NOUN"], found \'tea\''),
        ('[upos="ADJ" "x"', "at character 13: expected ], found"),
        ('("a" | )', "at character 8: expected a word"),
        ('"a" "b', "at character 5: this quotation mark is not closed"),
        ('[colour="red"]', "at character 2: no attribute 'colour'; use word, upos"),
        ("[upos=ADJ]", "at character 7: expected a regular expression in quotation marks"),
        ('[upos "ADJ"]', "at character 7: expected = or !="),
        ('"ab(c"', "at character 4: a bad regular expression: missing )"),
        ('"a"%d', "at character 4: the only flag is %c"),
        ('"a"{3,1}', "at character 4: the maximum is 0, or below the minimum"),
        ('"a"{x}', "at character 4: expected a repetition"),
        ('"a"**', "at character 5: expected a word"),
        ("$NP", "at character 1: no earlier line defines $NP"),
        ('(("a"{100}){100}){100}', "has over 10,000 words"),
        ('"a"? ' * 1000, "pairs of words can follow each other"),
        ("(" * 5000, f"nested at most {limits.PATTERN_DEPTH} deep"),
        ("[" + "!" * 5000, f"nested at most {limits.PATTERN_DEPTH} deep"),
        ('"' + "(" * 5000 + '"', "regular expression"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_pattern_gets_its_place_and_cause(pattern, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        Matcher.of(pattern)


@given(st.text("\"[]()|&!=?*+{},1a$%c\\ wordtag#'", max_size=20))
def test_no_pattern_crashes_the_parser(pattern):
    try:
        found(Matcher.of(pattern), [[("a", "N")]])
    except UsageError as error:
        assert "at character" in str(error)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["# only a comment"], "rules: it has no rule"),
        (["", '"a" "b"'], "rules:2: expected TYPE = PATTERN"),
        (['$A = "a"', "X = $A $B"], "rules:2: at character 8: no earlier line defines $B"),
        (['$A = "a"', *["$A = $A $A"] * 50], "rules:15: at character 11: written out"),
        (['$A = "a"', *["$A = $A?"] * 5000], "nested too deeply"),
        (['X = "a"{9000}'] * 2, "rules: written out, its patterns have over"),
    ],
)
def test_a_bad_rule_file_gets_its_line(lines, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        parse_rules(lines, "rules")
