"""The classifier that splits words, by the characters around each position in a string."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, gather, ids, is_any, nonzero, take
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.linear.classifier import Classifier, Features
from hmmtag.tokenizer.graphemes import TOKEN_SPLIT, Graphemes, read_segmentations
from hmmtag.tokenizer.words import legacy
from hmmtag.tokenizer.words._contexts import SplitWindows, split_contexts
from hmmtag.tokenizer.words._splits import candidate_splits
from hmmtag.tokenizer.words.enclitics import Enclitics
from hmmtag.tokenizer.words.prior import prior_splits_at

N_SPLIT_TYPES = 3  # the classes: NO_SPLIT, TOKEN_SPLIT and WORD_SPLIT
_ENDINGS = Spans.of(["inner:", "final:"])  # of a string, by whether it ends its sentence


# A model stores the names of its templates, so none may change its meaning.
TEMPLATES: dict[str, Callable[[SplitWindows], Spans]] = {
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

    def candidates(self, graphemes: Graphemes, is_final: Flags) -> tuple[Bytes, Array, Features]:
        """Return the certain splits, the positions left to the classifier, and their features."""
        splits, at = self._certain_splits(graphemes)
        return splits, at, self._features(graphemes, is_final, splits, at)

    def _features(
        self, graphemes: Graphemes, is_final: Flags, splits: Bytes, at: Array
    ) -> Features:
        # The classifier sees the word without that punctuation, so `12%.` splits as `12%` does.
        is_word_edge = splits > 0
        is_word_edge[graphemes.firsts] = is_word_edge[graphemes.ends] = True
        start, end = graphemes.last_of(is_word_edge, at), graphemes.next_of(is_word_edge, at)
        ending = _ENDINGS[ids(take(is_final, graphemes.string[at]))]
        windows = SplitWindows(graphemes, at, start, end, ending, self.reach, self.max_run)
        return {name: TEMPLATES[name](windows) for name in self.names}

    def _certain_splits(self, graphemes: Graphemes) -> tuple[Bytes, Array]:
        """Return the splits that need no classifier, and the positions that do."""
        at = candidate_splits(graphemes, self.within_letters)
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
        splits, at = self._certain_splits(graphemes)
        if len(at):
            features = self._features(graphemes, is_final, splits, at)
            splits[at] = classifier.sums(features)[:, :N_SPLIT_TYPES].argmax(axis=1)
        if self.enclitics:
            self.enclitics.split_off(graphemes, splits)
        if self.contested is None:
            splits[at[legacy.border_punctuation(graphemes)[at]]] = TOKEN_SPLIT
        return splits


def exception_keys(strings: Spans, is_final: Flags) -> Spans:
    """Return each string's key. Only a period splits differently at the end of a sentence."""
    if not is_any(is_final):
        return strings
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
