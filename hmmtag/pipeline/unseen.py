"""Text of a kind that a model's corpus lacks: numbers, punctuation, or a whole script."""

import numpy as np

from hmmtag.core.arrays import (
    NO_TAG,
    Ids,
    first_true,
    is_any,
    nonzero,
    row_of,
    take,
    totals,
    unique_inverse,
)
from hmmtag.core.batch import Batch
from hmmtag.core.cache import ThreadCache
from hmmtag.core.errors import warn
from hmmtag.core.strings._properties import CharacterProperty
from hmmtag.core.strings.code_points import SPACED, script_name, script_of
from hmmtag.core.strings.spans import Spans
from hmmtag.models.base import Model
from hmmtag.models.metadata import default_tag_names

MIN_SHARE = 0.01  # of a model's words that are in a script, for it to know that script


def default_tags(model: Model, batch: Batch) -> Ids | None:
    """Return NUM and PUNCT for unknown words, if the corpus had none such, and else NO_TAG."""
    lookup = model.metadata.lookup
    if not lookup or not lookup.default_tags:
        return None
    types, numbers = batch.types
    names, tags = default_tag_names(types), np.full(len(types), NO_TAG, np.int32)
    for name in set(lookup.default_tags) & set(model.tags):
        tags[names.equal(name) & ~model.knows(types)] = model.tags.index(name)
    return tags.take(numbers)


class ScriptCheck:
    """A check that the sentences of a batch are mostly in the scripts of a model's words."""

    def __init__(self, model: Model) -> None:
        self.model, self._tables = model, ThreadCache()

    def __call__(self, batch: Batch) -> None:
        strings, of_word = batch.types
        is_unseen = self._tables.get("unseen", self._unseen_characters).of_first(strings)
        if not is_any(is_unseen) or not len(self.model.words):
            return
        is_unseen = take(is_unseen, of_word).view(bool)
        sentences, _ = unique_inverse(take(row_of(batch.bounds), nonzero(is_unseen)))
        suspects, words = batch.subset(sentences)
        scripts, sentence = _scripts(suspects.words), row_of(suspects.bounds)
        is_unseen = is_unseen[words]
        is_mostly = 2 * totals(sentence, is_unseen) > totals(sentence, scripts.sizes > 0)
        is_phrase = totals(sentence, is_unseen) > 1  # and not a symbol or a name
        word = first_true(is_unseen & (is_mostly & is_phrase)[sentence])
        if word is None:
            return
        # In raw text, the tokenizer has warned of a script that it cannot split.
        if not batch.spacing or script_of(suspects.words.at(word)[0]) == SPACED:
            script = scripts.at(word)
            problem = f"the model has hardly seen {script} script, so its tags are guesses"
            warn(suspects.place(word), f"{problem}; see `hmmtag models`", f"unseen {script}")

    def _unseen_characters(self) -> CharacterProperty:
        """Flag the letters of the scripts that the model's words hardly have."""
        names, numbers = _scripts(self.model.words.spans).distinct()
        known = {"", *names[np.bincount(numbers) >= MIN_SHARE * len(numbers)].tolist()}
        return CharacterProperty(lambda character: script_name(character) not in known)


def _scripts(words: Spans) -> Spans:
    return words.prefix(1).mapped(script_name)
