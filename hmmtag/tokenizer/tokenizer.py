"""The base class of tokenizers, and the tokenizer that uses trained classifiers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hmmtag.core.arrays import Bytes, Flags, Floats
from hmmtag.core.fields import Contents, Fields
from hmmtag.core.strings.characters import case_folded, to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.core.strings.unicode_tables import UNSPACED
from hmmtag.tokenizer.counts import TokenizerCounts
from hmmtag.tokenizer.graphemes import Graphemes
from hmmtag.tokenizer.punkt import PunktParameters
from hmmtag.tokenizer.sentences.boundary_classifier import BoundaryClassifier
from hmmtag.tokenizer.sentences.gap_classifier import GapClassifier
from hmmtag.tokenizer.words.multiword import MultiwordTokens
from hmmtag.tokenizer.words.segmenter import Segmenter
from hmmtag.tokenizer.words.split_classifier import SplitClassifier


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tokenizer(ABC):
    """The language-specific part of tokenization. Its methods take strings in `normal_form`.

    conventions  whether language-independent rules overrule it: those for abbreviations, footnote
                 marks, lists, emphasis and wrapped lines. Format version 1 had none
    punkt        abbreviations and sentence starters
    unsplit      the tokens with punctuation inside that the corpus keeps whole, such as `H&M`
    spaces_numbers  whether the corpus makes one word of `12 500`
    multiword    the tokens that expand to several words
    characters   the segmenter of scripts without spaces
    syllables    the segmenter of words that contain spaces
    unpunctuated the classifier of sentence boundaries that no punctuation marks
    counts       the training counts of its corpus, if they are kept for `--update`
    """

    conventions: bool = True
    punkt: PunktParameters = field(default_factory=PunktParameters)
    unsplit: Vocabulary = field(default_factory=Vocabulary)
    spaces_numbers: bool = False
    multiword: MultiwordTokens | None = None
    characters: Segmenter | None = None
    syllables: Segmenter | None = None
    unpunctuated: GapClassifier | None = None
    counts: TokenizerCounts | None = None

    @abstractmethod
    def splits(self, strings: Spans, graphemes: Graphemes, is_final: bool) -> Bytes:
        """Return the split before each grapheme. `is_final` if the strings end a sentence."""

    @abstractmethod
    def closing_scores(self, strings: Spans) -> Floats:
        """Score each string as a sentence's last."""

    @abstractmethod
    def opening_scores(self, strings: Spans) -> Floats:
        """Score each string as a sentence's first. At a boundary, the two scores sum above 0."""

    @property
    def is_learned(self) -> bool:
        """Whether it has a trained part that another model could borrow."""
        return bool(self.characters or self.syllables or self.unpunctuated)

    def for_words(self, words: Vocabulary) -> Tokenizer:
        """Return the tokenizer for a model with this vocabulary."""
        return self

    def knows(self, words: Spans) -> Flags:
        """Flag the known words, ignoring case."""
        if not len(words):  # so the vocabulary is seldom built for a short text
            return np.zeros(0, bool)
        return np.asarray(self.punkt.vocabulary.find(case_folded(to_nfc(words))) >= 0)

    def unsegmented_letters(self, graphemes: Graphemes) -> Flags:
        """Flag the letters of the scripts without spaces that it has no segmenter for."""
        learned = self.characters.scripts if self.characters else ()
        return graphemes.letters_of(set(UNSPACED) - set(learned))

    def save(self) -> Contents:
        """Omit the absent parts, so that tables that were written by hand stay as they are."""
        contents = self.punkt.save()
        if not self.conventions:
            contents["tokenizer.conventions"] = False
        if self.unsplit:
            contents["tokenizer.unsplit"] = self.unsplit.spans
        if self.spaces_numbers:
            contents["tokenizer.spaces_numbers"] = True
        if self.multiword:
            contents |= self.multiword.save()
        if self.unpunctuated:
            contents |= self.unpunctuated.save()
        if self.characters:
            contents |= self.characters.save("tokenizer.characters")
        if self.syllables:
            contents |= self.syllables.save("tokenizer.syllables")
        return contents | (self.counts.save() if self.counts else {})


def load_shared_parts(fields: Fields) -> dict[str, Any]:
    """Load the fields of the base class, as keyword arguments."""
    has_unsplit = "tokenizer.unsplit" in fields
    return {
        "conventions": fields.flag("tokenizer.conventions", default=True),
        "punkt": PunktParameters.load(fields),
        "unsplit": fields.vocabulary("tokenizer.unsplit") if has_unsplit else Vocabulary(),
        "spaces_numbers": fields.flag("tokenizer.spaces_numbers"),
        "multiword": MultiwordTokens.load(fields),
        "unpunctuated": GapClassifier.load(fields),
        "counts": TokenizerCounts.load(fields),
        "characters": Segmenter.load(fields, "tokenizer.characters", has_scripts=True),
        "syllables": Segmenter.load(fields, "tokenizer.syllables"),
    }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LearnedTokenizer(Tokenizer):
    """A tokenizer of two classifiers, for words and for sentences, from a corpus with spacing."""

    split_classifier: SplitClassifier
    boundary_classifier: BoundaryClassifier

    @property
    def is_learned(self) -> bool:
        return True

    def splits(self, strings: Spans, graphemes: Graphemes, is_final: bool) -> Bytes:
        return self.split_classifier.splits(strings, graphemes, np.full(len(strings), is_final))

    def closing_scores(self, strings: Spans) -> Floats:
        return self.boundary_classifier.closing_scores(strings)

    def opening_scores(self, strings: Spans) -> Floats:
        return self.boundary_classifier.opening_scores(strings)

    def save(self) -> Contents:
        return self.split_classifier.save() | self.boundary_classifier.save() | super().save()

    @staticmethod
    def load(fields: Fields) -> LearnedTokenizer | None:
        """Return None if the file holds none."""
        if "tokenizer.cuts.scale" not in fields:
            return None
        return LearnedTokenizer(
            split_classifier=SplitClassifier.load(fields),
            boundary_classifier=BoundaryClassifier.load(fields),
            **load_shared_parts(fields),
        )
