"""The classifier that splits words, by the characters around each position in a string."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, gather, ids, nonzero
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings.spans import END_BYTE, Spans, Vocabulary, join
from hmmtag.linear.classifier import Classifier, Features
from hmmtag.tokenizer.graphemes import TOKEN_SPLIT, Graphemes, read_segmentations
from hmmtag.tokenizer.words import legacy
from hmmtag.tokenizer.words.enclitics import Enclitics
from hmmtag.tokenizer.words.prior import prior_splits_at, split_contexts

N_SPLIT_TYPES = 3  # the classes: NO_SPLIT, TOKEN_SPLIT and WORD_SPLIT


class _SplitContexts:
    """The contexts of candidate splits. Each is its string, with a space on either side."""

    def __init__(
        self, graphemes: Graphemes, at: Ids, is_final: Flags, reach: int, max_run: int
    ) -> None:
        def spaced(data: Bytes) -> bytes:
            return b" " + data.tobytes().replace(END_BYTE, b" ")

        # The opening space moves every grapheme up by one.
        self._text = np.frombuffer(spaced(graphemes.data).lower(), np.uint8)
        self._classes = np.frombuffer(spaced(graphemes.classes), np.uint8)
        self._byte, self._at = np.append(0, graphemes.byte + 1), at + 1
        self._non_letters = np.append(0, nonzero(~graphemes.is_letter) + 1)
        string = graphemes.string[at]
        self._first, self._end = graphemes.bounds[string], graphemes.bounds[string + 1] + 1
        self.reach, self._max_run = reach, max_run
        self.ending = Spans.from_flags(is_final[string], "final:", "inner:")

    def _between(self, start: Array, end: Array) -> Spans:
        start, end = np.maximum(start, self._first), np.minimum(end, self._end)
        return Spans(self._text, self._byte[start], self._byte[end])

    def text(self, low: int, high: int) -> Spans:
        return self._between(self._at + low, self._at + high)

    def classes(self, low: int, high: int) -> Spans:
        start, end = np.maximum(self._at + low, self._first), np.minimum(self._at + high, self._end)
        return Spans(self._classes, start, end)

    def left_word(self) -> Spans:
        """The graphemes on either side, and the run of letters before them."""
        at = self._at
        run_start = self._non_letters[np.searchsorted(self._non_letters, at - 1) - 1] + 1
        return self._between(np.maximum(run_start, at - self._max_run), at + 1)

    def right_word(self) -> Spans:
        """The graphemes on either side, and the run of letters after them."""
        at = self._at
        run_end = self._non_letters.take(np.searchsorted(self._non_letters, at + 1), mode="clip")
        return self._between(at - 1, np.minimum(run_end, at + self._max_run))


# A model stores the names of its templates, so none may change its meaning.
TEMPLATES: dict[str, Callable[[_SplitContexts], Spans]] = {
    "text-1+0": lambda c: c.text(-1, 0),
    "text0+1": lambda c: c.text(0, 1),
    "text-1+1": lambda c: c.text(-1, 1),
    "text-2+1": lambda c: c.text(-2, 1),
    "text-1+2": lambda c: c.text(-1, 2),
    "text-3+0": lambda c: c.text(-3, 0),
    "text0+3": lambda c: c.text(0, 3),
    "classes-1+1": lambda c: c.classes(-1, 1),
    "classes-2+2": lambda c: join(c.classes(-2, 0), b"|", c.classes(0, 2)),
    "classes-3+3": lambda c: join(c.classes(-3, 0), b"|", c.classes(0, 3)),
    "left classes": lambda c: c.classes(-c.reach, 1),
    "right classes": lambda c: c.classes(-1, c.reach),
    "left word": lambda c: c.left_word(),
    "right word": lambda c: c.right_word(),
    "left": lambda c: c.text(-c.reach, 0),
    "right": lambda c: join(c.ending, c.text(0, c.reach)),
    "ending": lambda c: join(c.ending, c.classes(-2, 2)),
}


class SplitTemplates(NamedTuple):
    """The feature templates and the settings of a `SplitClassifier`."""

    names: tuple[str, ...] = tuple(TEMPLATES)
    reach: int = 12  # graphemes, of `left` and `right`
    max_run: int = 20  # graphemes, of `left word` and `right word`
    within_letters: bool = False  # whether it splits there too, as between Arabic's clitics
    contested: Vocabulary | None = None  # the contexts in which the corpus overrules the prior
    enclitics: Enclitics | None = None
    has_certain_splits: bool = False  # in place of the prior, in a model of format version 2

    def candidates(self, graphemes: Graphemes, is_final: Flags) -> tuple[Bytes, Ids, Features]:
        """Return the certain splits, the positions left to the classifier, and their features."""
        splits, at = self._certain_splits(graphemes)
        # The classifier sees the word without that punctuation, so `12%.` splits as `12%` does.
        is_word_edge = splits > 0
        is_word_edge[graphemes.firsts] = is_word_edge[graphemes.ends] = True
        starts, word = np.unique(graphemes.last_of(is_word_edge, at), return_inverse=True)
        words = Graphemes(graphemes.text(starts, graphemes.next_of(is_word_edge, starts + 1)))
        in_words = ids(at - starts[word] + words.firsts[word])
        return splits, at, self._features(words, in_words, is_final[graphemes.string[starts]])

    def _certain_splits(self, graphemes: Graphemes) -> tuple[Bytes, Ids]:
        """Return the splits that need no classifier, and the positions that do."""
        at = graphemes.candidate_splits(self.within_letters)
        splits = np.zeros(len(graphemes), np.uint8)
        if self.contested is not None:
            is_certain = self.contested.find(split_contexts(graphemes, at)) < 0
            splits[at[is_certain]] = prior_splits_at(graphemes, at[is_certain])
            at = at[~is_certain]
        elif self.has_certain_splits:
            is_certain = legacy.are_certain(graphemes, at)
            splits[at[is_certain]] = TOKEN_SPLIT
            at = at[~is_certain]
        return splits, at

    def predict(self, classifier: Classifier, graphemes: Graphemes, is_final: Flags) -> Bytes:
        splits, at, features = self.candidates(graphemes, is_final)
        splits[at] = classifier.sums(features)[:, :N_SPLIT_TYPES].argmax(axis=1)
        if self.enclitics:
            self.enclitics.split_off(graphemes, splits)
        if self.contested is None:
            splits[at[legacy.border_punctuation(graphemes)[at]]] = TOKEN_SPLIT
        return splits

    def _features(self, graphemes: Graphemes, at: Ids, is_final: Flags) -> Features:
        contexts = _SplitContexts(graphemes, at, is_final, self.reach, self.max_run)
        return {name: TEMPLATES[name](contexts) for name in self.names}


def exception_keys(strings: Spans, is_final: Flags) -> Spans:
    """Return each string's key. Only a period splits differently at the end of a sentence."""
    ends_in_period = strings.suffix(1).first_bytes == ord(".")
    return join(strings, Spans.from_flags(is_final & ends_in_period, " ", ""))


class SplitClassifier(NamedTuple):
    """A linear classifier of splits, with a table of the training strings that it gets wrong."""

    templates: SplitTemplates
    classifier: Classifier
    exceptions: Vocabulary  # by `exception_keys`
    segmentations: Spans  # of the exceptions, as in the corpus

    def splits(self, strings: Spans, graphemes: Graphemes, is_final: Flags) -> Bytes:
        splits = self.templates.predict(self.classifier, graphemes, is_final)
        found = self.exceptions.find(exception_keys(strings, is_final))
        known = nonzero(found >= 0)
        if len(known):
            bounds, seen = read_segmentations(self.segmentations[found[known]])
            fitting = nonzero(np.diff(bounds) == graphemes.sizes[known])
            _, ours = gather(graphemes.bounds, known[fitting])
            _, theirs = gather(bounds, fitting)
            splits[ours] = seen[theirs]
        return splits

    def save(self) -> Contents:
        templates, settings = self.templates, Contents()
        if templates.contested is None:
            settings["tokenizer.cuts.has_sure_cuts"] = templates.has_certain_splits
        else:
            settings["tokenizer.cuts.contested"] = templates.contested.spans
        if templates.within_letters or templates.contested is None:
            settings["tokenizer.cuts.within_letters"] = templates.within_letters
        return {
            **settings,
            "tokenizer.cuts.templates": list(templates.names),
            "tokenizer.cuts.reach": templates.reach,
            "tokenizer.cuts.longest_run": templates.max_run,
            **self.classifier.save("tokenizer.cuts"),
            **(templates.enclitics.save() if templates.enclitics else {}),
            "tokenizer.exceptions": self.exceptions.spans,
            "tokenizer.analyses": self.segmentations,
        }

    @staticmethod
    def load(fields: Fields) -> SplitClassifier:
        has_prior = "tokenizer.cuts.contested" in fields
        templates = SplitTemplates(
            names=fields.names("tokenizer.cuts.templates", TEMPLATES),
            reach=fields.integer("tokenizer.cuts.reach", 1, 100),
            max_run=fields.integer("tokenizer.cuts.longest_run", 1, 100),
            within_letters=fields.flag("tokenizer.cuts.within_letters"),
            contested=fields.vocabulary("tokenizer.cuts.contested") if has_prior else None,
            enclitics=Enclitics.load(fields),
            has_certain_splits=fields.flag("tokenizer.cuts.has_sure_cuts"),
        )
        exceptions = fields.vocabulary("tokenizer.exceptions")
        segmentations = fields.strings("tokenizer.analyses")
        require(len(exceptions) == len(segmentations), "the tokenizer's tables differ in length")
        classifier = Classifier.load(fields, "tokenizer.cuts", N_SPLIT_TYPES)
        return SplitClassifier(templates, classifier, exceptions, segmentations)
