"""The syntax tree of a token pattern, and its recursive-descent parser.

pattern   = sequence ("|" sequence)*
sequence  = (item ("?" | "*" | "+" | "{m,n}")?)+
item      = string | "[" condition? "]" | "(" pattern ")" | "$NAME"
condition = factor ("&" factor)* ("|" factor ("&" factor)*)*
factor    = attribute ("=" | "!=") string | "!" factor | "(" condition ")"
"""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from hmmtag.core import limits
from hmmtag.core.columns import ENTITY, TAG, TREEBANK_COLUMNS
from hmmtag.core.errors import UsageError, listed, quote

WORD = "word"
ATTRIBUTES = {name: name for name in (WORD, *TREEBANK_COLUMNS, ENTITY, TAG)} | {"pos": TAG}

_STRING = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_SPACE = re.compile(r"(?:\s|#.*)*")  # with any comment


@dataclass(frozen=True)
class Test:
    """The condition that an attribute of a word matches a regular expression as a whole."""

    attribute: str
    regex: re.Pattern[str]


@dataclass(frozen=True)
class Combination:
    """Conditions under an operator: `&`, `|`, or `!` for one. With none, `&` is always true."""

    operator: str
    parts: tuple[Condition, ...]


Condition = Test | Combination


@dataclass(frozen=True, eq=False)
class Node:
    """A pattern: one word that meets a `condition`, or patterns under an operator.

    The operator is " " for a sequence, "|" for alternatives, and "{" for repetition.
    """

    operator: str = ""
    parts: tuple[Node, ...] = ()
    condition: Condition | None = None
    min_count: int = 1
    max_count: int | None = 1
    size: int = 1  # the words in it, once its repetitions are written out
    depth: int = 0


class PatternParser:
    """A parser of one pattern, from a character of a line on. `parts` are the named patterns."""

    def __init__(self, text: str, place: str, parts: Mapping[str, Node], start: int = 0) -> None:
        self.text, self.place, self.parts = unicodedata.normalize("NFC", text), place, parts
        self.at, self._depth = start, 0

    def parse(self) -> Node:
        if len(self.text) > limits.PATTERN_CHARACTERS:
            raise self._error(f"a pattern has at most {limits.PATTERN_CHARACTERS:,} characters")
        node = self._pattern()
        if self._peek():
            raise self._expected('a word such as "tea" or [upos="NOUN"]')
        return node

    # Patterns

    def _pattern(self) -> Node:
        alternatives = [self._sequence()]
        while self._take(r"\|"):
            alternatives.append(self._sequence())
        return self._joined("|", alternatives)

    def _sequence(self) -> Node:
        items = [self._repeated(self._item())]
        while self._peek() and self._peek() in "\"'[($":
            items.append(self._repeated(self._item()))
        return self._joined(" ", items)

    def _item(self) -> Node:
        if self._take(r"\("):
            with self._nested(")"):
                return self._pattern()
        if self._take(r"\[\s*\]"):
            return Node(condition=Combination("&", ()))
        if self._take(r"\["):
            with self._nested("]"):
                return Node(condition=self._condition())
        if name := self._take(r"\$(\w+)"):
            if name[1] not in self.parts:
                raise self._error(f"no earlier line defines ${name[1]}", name.start())
            return self.parts[name[1]]
        if self._peek() not in ('"', "'"):
            raise self._expected('a word such as "tea" or [upos="NOUN"]')
        return Node(condition=self._test(WORD))

    def _repeated(self, item: Node) -> Node:
        low: int
        high: int | None
        if mark := self._take("[?*+]"):
            low, high = int(mark[0] == "+"), 1 if mark[0] == "?" else None
        elif mark := self._take(r"\{\s*(?=[\d,])([0-9]{0,9})\s*(?:(,)\s*([0-9]{0,9})\s*)?\}"):
            low = int(mark[1] or 0)
            high = int(mark[3]) if mark[3] else None if mark[2] else low
            if high is not None and high < max(low, 1):
                raise self._error("the maximum is 0, or below the minimum", mark.start())
        elif self._peek() == "{":
            raise self._expected("a repetition such as {2}, {1,3} or {2,}")
        else:
            return item
        size = item.size * (high or max(low, 1))
        return self._checked(Node("{", (item,), None, low, high, size, item.depth + 1))

    def _joined(self, operator: str, parts: list[Node]) -> Node:
        if len(parts) == 1:
            return parts[0]
        size, depth = sum(part.size for part in parts), max(part.depth for part in parts) + 1
        return self._checked(Node(operator, tuple(parts), size=size, depth=depth))

    def _checked(self, node: Node) -> Node:
        if node.size > limits.PATTERN_WORDS:
            limit = f"{limits.PATTERN_WORDS:,} words"
            raise self._error(f"written out, the pattern up to here has over {limit}")
        if node.depth > 3 * limits.PATTERN_DEPTH:  # through named parts; a group takes three levels
            raise self._error("the named parts are nested too deeply")
        return node

    # Conditions

    def _condition(self) -> Condition:
        return self._combined("|", lambda: self._combined("&", self._factor))

    def _combined(self, operator: str, parse: Callable[[], Condition]) -> Condition:
        parts = [parse()]
        while self._take(re.escape(operator)):
            parts.append(parse())
        return Combination(operator, tuple(parts)) if len(parts) > 1 else parts[0]

    def _factor(self) -> Condition:
        if self._take("!"):
            with self._nested(""):
                return Combination("!", (self._factor(),))
        if self._take(r"\("):
            with self._nested(")"):
                return self._condition()
        if not (name := self._take(r"\w+")):
            raise self._expected('a condition such as upos="NOUN"')
        if name[0] not in ATTRIBUTES:
            known = listed(list(ATTRIBUTES), "or")
            raise self._error(f"no attribute {quote(name[0])}; use {known}", name.start())
        if not (operator := self._take("!?=")):
            raise self._expected("= or !=")
        test = self._test(ATTRIBUTES[name[0]])
        return test if operator[0] == "=" else Combination("!", (test,))

    def _test(self, attribute: str) -> Test:
        if not (string := self._take(_STRING)):
            if self._peek() in ('"', "'"):
                raise self._error("this quotation mark is not closed")
            raise self._expected("a regular expression in quotation marks")
        flag = self._take(r"%\w*")
        if flag and flag[0] != "%c":
            raise self._error("the only flag is %c, which ignores case", flag.start())
        try:
            with warnings.catch_warnings(action="ignore"):  # of what `[[` may mean in the future
                return Test(attribute, re.compile(string[0][1:-1], re.I if flag else 0))
        except re.error as error:
            at = string.start() + 1 + (error.pos or 0)
            raise self._error(f"a bad regular expression: {error.msg}", at) from None
        except (RecursionError, OverflowError):
            raise self._error("this regular expression is too large", string.start()) from None

    # Characters

    def _peek(self) -> str:
        """Skip spaces, and return the next character, or "" at the end."""
        space = _SPACE.match(self.text, self.at)
        self.at = space.end() if space else self.at
        return self.text[self.at : self.at + 1]

    def _take(self, regex: str) -> re.Match[str] | None:
        self._peek()
        if found := re.compile(regex).match(self.text, self.at):
            self.at = found.end()
        return found

    @contextmanager
    def _nested(self, closer: str) -> Iterator[None]:
        """Parse one level deeper, and then the bracket that closes it."""
        self._depth += 1
        if self._depth > limits.PATTERN_DEPTH:
            raise self._error(f"a pattern is nested at most {limits.PATTERN_DEPTH} deep")
        yield
        self._depth -= 1
        if not self._take(re.escape(closer)):
            raise self._expected(closer)

    def _expected(self, what: str) -> UsageError:
        found = quote(self.text[self.at :][:20]) if self._peek() else "the end"
        return self._error(f"expected {what}, found {found}")

    def _error(self, problem: str, at: int | None = None) -> UsageError:
        column = (self.at if at is None else at) + 1
        return UsageError.at(self.place, f"at character {column}: {problem}")
