"""Multiword tokens that are expanded after splitting: French `du`, or Italian `mangiarlo`."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, nonzero
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings.characters import case_folded, common_prefix_length, shapes
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.linear.classifier import Classifier, Features
from hmmtag.tokenizer.normalization import normal_form
from hmmtag.tokenizer.words._splits import longest_suffixes

EDGE = "|"
MAX_SUFFIX = 10  # characters of a suffix rule. Saved models need it to be no less


class MultiwordContext(NamedTuple):
    """Tokens, each with the strings on either side. Beyond the sentence, that is EDGE."""

    before: Spans
    token: Spans
    after: Spans


def neighbours(strings: Spans, at: Array, is_last: Flags) -> tuple[Spans, Spans]:
    """Return the strings before and after these. `is_last` flags each sentence's last."""

    def beside(positions: Array, is_edge: Flags) -> Spans:
        found, edges = normal_form(strings[positions % len(strings)]), nonzero(is_edge)
        return found.replaced(edges, Spans.repeated(EDGE, len(edges)))

    return beside(at - 1, is_last[at - 1]), beside(at + 1, is_last[at])


# A model stores the names of its templates, so none may change its meaning.
TEMPLATES: dict[str, Callable[[MultiwordContext], Spans]] = {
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


def features_of(context: MultiwordContext, names: tuple[str, ...]) -> Features:
    token = case_folded(context.token)
    return {name: join(token, b" ", TEMPLATES[name](context)) for name in names}


class MultiwordClassifier(NamedTuple):
    """A classifier for the tokens that are multiword only in some contexts, like French `des`."""

    tokens: Vocabulary
    templates: tuple[str, ...]
    classifier: Classifier  # its classes are one word, and several

    def are_multiword(self, tokens: Array, strings: Spans, at: Array, is_last: Flags) -> Flags:
        """Classify the strings `at` some positions, given the numbers of the `tokens` in them."""
        before, after = neighbours(strings, at, is_last)
        context = MultiwordContext(before, self.tokens.spans[tokens], after)
        scores = self.classifier.scores(features_of(context, self.templates))
        return np.asarray(scores[:, 1] > scores[:, 0])

    def save(self) -> Contents:
        return {
            "tokenizer.chooser.tokens": self.tokens.spans,
            "tokenizer.chooser.templates": list(self.templates),
            **self.classifier.save("tokenizer.chooser"),
        }

    @staticmethod
    def load(fields: Fields) -> MultiwordClassifier | None:
        if "tokenizer.chooser.tokens" not in fields:
            return None
        return MultiwordClassifier(
            tokens=fields.vocabulary("tokenizer.chooser.tokens"),
            templates=fields.names("tokenizer.chooser.templates", TEMPLATES),
            classifier=Classifier.load(fields, "tokenizer.chooser", 2),
        )


class MultiwordTokens(NamedTuple):
    """A table of multiword tokens and their words, and suffix rules for the tokens that it lacks.

    A rule replaces the end of a token by the end of its first word and its other words. So in
    `-rlo` -> `-r lo`, the suffix is `rlo` and the replacement `r\\tlo`. The longest suffix decides.
    """

    tokens: Vocabulary
    expansions: Spans  # their words, tab-separated
    classifier: MultiwordClassifier | None
    suffixes: Vocabulary  # case-folded
    replacements: Spans  # empty for the rule that does not split

    def words_of(self, tokens: Spans, knows: Callable[[Spans], Flags]) -> Spans:
        """Return each token's words, tab-separated, or an empty string if it is one word.

        The rules apply to no word that the tokenizer `knows`.
        """
        found = self.tokens.find(tokens)
        words, listed = Spans.repeated("", len(tokens)), nonzero(found >= 0)
        if len(listed):
            words = words.replaced(listed, self.expansions[found[listed]])
        rule = longest_suffixes(case_folded(tokens), self.suffixes, MAX_SUFFIX)
        at = nonzero((rule >= 0) & (found < 0))
        if not len(at):
            return words
        at = at[(self.replacements[rule[at]].sizes > 0) & ~knows(tokens[at])]
        rules = self.suffixes.spans[rule[at]].tolist(), self.replacements[rule[at]].tolist()
        return words.replaced(at, Spans.of(map(_apply_rule, tokens[at].tolist(), *rules)))

    def save(self) -> Contents:
        contents = {
            "tokenizer.contractions": self.tokens.spans,
            "tokenizer.expansions": self.expansions,
        }
        if self.suffixes:
            contents["tokenizer.suffixes"] = self.suffixes.spans
            contents["tokenizer.replacements"] = self.replacements
        return contents | (self.classifier.save() if self.classifier else {})

    @staticmethod
    def load(fields: Fields) -> MultiwordTokens | None:
        if "tokenizer.contractions" not in fields:
            return None
        tokens = fields.vocabulary("tokenizer.contractions")
        expansions = fields.strings("tokenizer.expansions")
        suffixes, replacements = Vocabulary(), Spans.of([])
        if "tokenizer.suffixes" in fields:
            suffixes = fields.vocabulary("tokenizer.suffixes")
            replacements = fields.strings("tokenizer.replacements")
        are_even = len(tokens) == len(expansions) and len(suffixes) == len(replacements)
        require(are_even, "the tokenizer's tables differ in length")
        words = (word for expansion in expansions.tolist() for word in expansion.split("\t"))
        require(all(words), "an expansion has an empty word")
        classifier = MultiwordClassifier.load(fields)
        return MultiwordTokens(tokens, expansions, classifier, suffixes, replacements)


def _apply_rule(token: str, suffix: str, replacement: str) -> str:
    """Return the token's words, which keep its case, or "" if one would be empty."""
    kept = common_prefix_length(suffix, replacement)
    ending = replacement[kept:].upper() if token.isupper() else replacement[kept:]
    words = token[: len(token) - len(suffix) + kept] + ending
    return words if all(words.split("\t")) else ""
