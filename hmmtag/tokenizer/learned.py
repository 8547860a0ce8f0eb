"""The learned part of the tokenizer: where chunks are cut, and where sentences end.

A chunk is the text between spaces. A unit is a character with the marks that lean on it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Floats, Ids, bounds_of, ids
from hmmtag.core.characters import (
    DIGIT,
    MARK,
    PUNCTUATION,
    SYMBOL,
    classes_of,
    folded,
    is_letter,
    shapes,
    typed,
)
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings import END_BYTE, Spans, Vocabulary, join
from hmmtag.linear.classifier import Features, Linear

# What comes before a unit. In an analysis such as `did\tn't ,` a space and a tab stand for cuts.
NO_CUT, TOKEN_CUT, WORD_CUT = 0, 1, 2
CUT_MARKS = {" ": TOKEN_CUT, "\t": WORD_CUT}


class Units:
    """The units of some chunks in a row, with one more for the end of each chunk."""

    def __init__(self, chunks: Spans) -> None:
        self.data = join(chunks, END_BYTE).data
        classes = classes_of(self.data.tobytes().decode(errors="surrogateescape"))
        self.is_unit = (classes != MARK) | (np.roll(classes, 1) == END_BYTE[0])  # by character
        self.classes = classes[self.is_unit]
        characters = np.flatnonzero(self.data & 0xC0 != 0x80)
        self.byte = ids(np.append(characters[self.is_unit], len(self.data)))
        self.bounds = ids(np.append(0, np.flatnonzero(self.classes == END_BYTE[0]) + 1))
        self.chunk = np.repeat(np.arange(len(chunks), dtype=np.int32), np.diff(self.bounds))
        self.is_letter = is_letter(self.classes)

    def doubtful(self) -> Ids:
        """Return the units that a cut may precede: none within a run of letters, but `n't`."""
        letter, digit, end = self.is_letter, self.classes == DIGIT, self.classes == END_BYTE[0]
        in_run = (letter & np.roll(letter, 1)) | (digit & np.roll(digit, 1))
        before_apostrophe = np.roll(self.classes == ord("'"), -1) & np.roll(letter, -2)
        return ids(np.flatnonzero((~in_run | before_apostrophe) & ~end & ~np.roll(end, 1)))


def cut_features(units: Units, at: Ids, final: Flags) -> Features:
    """Describe the places before the units `at`. `final` tells the chunks that end a sentence."""

    def spaced(data: Bytes) -> Bytes:
        return np.frombuffer(b" " + data.tobytes().replace(END_BYTE, b" "), np.uint8)

    text = np.frombuffer(spaced(units.data).tobytes().lower(), np.uint8)
    classes, byte = spaced(units.classes), np.append(0, units.byte + 1)
    chunk = units.chunk[at]
    first, end = units.bounds[chunk], units.bounds[chunk + 1] + 1  # with a space on either side
    at = at + 1

    def letters(low: Array, high: Array) -> Spans:
        return Spans(text, byte[np.maximum(low, first)], byte[np.minimum(high, end)])

    def kinds(low: int, high: int) -> Spans:
        return Spans(classes, np.maximum(at + low, first), np.minimum(at + high, end))

    others = np.append(0, np.flatnonzero(~units.is_letter) + 1)
    left_word = np.maximum(others[np.searchsorted(others, at - 1) - 1] + 1, at - 20)
    right_word = others.take(np.searchsorted(others, at + 1), mode="clip")
    ending = Spans.of(["inner:", "final:"])[ids(final[chunk])]
    features = {
        f"text{low}{high:+}": letters(at + low, at + high)
        for low, high in ((-1, 0), (0, 1), (-1, 1), (-2, 1), (-1, 2), (-3, 0), (0, 3))
    }
    return features | {
        "classes-1+1": kinds(-1, 1),
        "classes-2+2": join(kinds(-2, 0), b"|", kinds(0, 2)),
        "classes-3+3": join(kinds(-3, 0), b"|", kinds(0, 3)),
        "left word": letters(left_word, at + 1),
        "right word": letters(at - 1, np.minimum(right_word, at + 20)),
        "left": letters(at - 12, at),
        "right": join(ending, letters(at, at + 12)),
        "ending": join(ending, kinds(-2, 2)),
    }


def guess_cuts(classifier: Linear, units: Units, final: Flags) -> Bytes:
    at, cuts = units.doubtful(), np.zeros(len(units.classes), np.uint8)
    cuts[at] = classifier.sums(cut_features(units, at, final))[:, :3].argmax(axis=1)
    # A treebank shows few of Unicode's signs. Outside a word, each is a token.
    in_word = units.is_letter | (units.classes == DIGIT)
    is_sign = (units.classes == PUNCTUATION) | (units.classes == SYMBOL)
    is_sign &= ~(np.roll(in_word, 1) & np.roll(in_word, -1))
    cuts[at[(is_sign | np.roll(is_sign, 1))[at]]] = TOKEN_CUT
    return cuts


def may_end(chunks: Spans) -> Flags:
    """Tell the chunks that may end a sentence: those that end in a sign, but no `,` or `°`."""
    last = classes_of(chunks.suffix(1).text())[::2]
    return ~is_letter(last) & ~np.isin(last, [DIGIT, MARK, SYMBOL, ord(",")])


def closing_features(chunks: Spans) -> Features:
    """Describe the chunks before possible sentence breaks."""
    chunks = chunks.translated(typed)  # or a quote that the corpus lacks would pass for a stop
    lower, shape = folded(chunks), shapes(chunks)
    size = Spans.of(map(str, range(7)))[np.minimum(lower.sizes, 6)]
    return {
        "last": lower,
        "last cased": chunks,
        "last shape": join(shape, size),
        "last shape2": shape.suffix(2),
        **{f"last{n}": lower.suffix(n) for n in (1, 2, 3)},
    }


def opening_features(chunks: Spans) -> Features:
    """Describe the chunks after them."""
    chunks = chunks.translated(typed)
    shape = shapes(chunks)
    return {"next": chunks, "next shape": shape, "next1": shape.prefix(1), "next2": shape.prefix(2)}


class Evidence(NamedTuple):
    """How often a corpus showed each fact about spacing. It adds, as the count table does."""

    facts: Spans
    number: Array

    @staticmethod
    def sum(parts: list[Evidence]) -> Evidence:
        facts = Vocabulary()
        found = np.concatenate([facts.add(part.facts) for part in parts])
        facts, rank = facts.sorted()
        number = np.bincount(rank[found], np.concatenate([part.number for part in parts]))
        return Evidence(facts.spans, number.astype(np.int64))


class Segmenter(NamedTuple):
    cuts: Linear
    exceptions: Vocabulary  # chunks that the corpus cut otherwise than `cuts` would
    analyses: Spans  # how it cut them
    breaks: Linear
    contractions: Vocabulary  # tokens such as `du`, whose words are not its pieces
    expansions: Spans  # their words, between tabs
    evidence: Evidence | None = None  # kept for `--update`

    def break_scores(self, chunks: Spans) -> tuple[Floats, Floats]:
        """Score each chunk as a sentence's last and as its first. A positive sum is a break."""
        closing, last = np.full(len(chunks), -np.inf), np.flatnonzero(may_end(chunks))
        closing[last] = np.diff(self.breaks.scores(closing_features(chunks[last])))[:, 0]
        return closing, np.diff(self.breaks.scores(opening_features(chunks)))[:, 0]

    def save(self) -> Contents:
        parts = {"exceptions": self.exceptions.spans, "analyses": self.analyses}
        parts |= {"contractions": self.contractions.spans, "expansions": self.expansions}
        parts |= self.evidence._asdict() if self.evidence else {}
        parts |= self.cuts.save("cuts") | self.breaks.save("breaks")
        return {f"segmenter.{name}": value for name, value in parts.items()}

    @staticmethod
    def load(fields: Fields) -> Segmenter:
        exceptions, contractions = (
            fields.vocabulary(f"segmenter.{name}") for name in ("exceptions", "contractions")
        )
        analyses, expansions = (
            fields.strings(f"segmenter.{name}") for name in ("analyses", "expansions")
        )
        paired = len(exceptions) == len(analyses) and len(contractions) == len(expansions)
        require(paired, "the tokenizer's tables differ in length")
        require(
            all(all(words.split("\t")) for words in expansions.tolist()),
            "an expansion has an empty word",
        )
        evidence = None
        if "segmenter.facts" in fields:
            facts = fields.strings("segmenter.facts")
            evidence = Evidence(
                facts, fields.integers("segmenter.number", (len(facts),), 1, 1 << 53, np.int64)
            )
        cuts, breaks = (
            Linear.load(fields, "segmenter.cuts", 3),
            Linear.load(fields, "segmenter.breaks", 2),
        )
        return Segmenter(cuts, exceptions, analyses, breaks, contractions, expansions, evidence)


def exception_keys(chunks: Spans, final: Flags) -> Spans:
    """Only a full stop is cut differently at the end of a sentence, so only then does it count."""
    is_stop = chunks.data.take(chunks.end - 1) == ord(".") if len(chunks) else final
    return join(chunks, Spans.of(["", " "])[ids(final & is_stop)])


def read_analyses(analyses: Spans) -> tuple[Ids, Bytes]:
    """Return the cuts of analyses as a ragged array, in the layout of their chunks' `Units`."""
    units = Units(analyses)
    first_byte, cuts = units.data[units.byte[:-1]], np.zeros(len(units.classes), np.uint8)
    for mark, cut in CUT_MARKS.items():
        cuts[first_byte == ord(mark)] = cut
    kept = cuts == NO_CUT
    return bounds_of(kept)[units.bounds], np.roll(cuts, 1)[kept]
