"""Gather evidence from a batch of a corpus."""

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Bytes,
    Flags,
    Ids,
    count_before,
    flags_at,
    gather,
    row_of,
    shifted,
)
from hmmtag.core.batch import SPACE, TOKEN, Batch
from hmmtag.core.strings.characters import DIGIT, MARK, first_classes, is_letter
from hmmtag.core.strings.code_points import SPACED, code_points, scripts_of
from hmmtag.core.strings.spans import Spans, join, join_rows
from hmmtag.tokenizer.evidence import (
    LAST_STOP,
    LONE_SIGN,
    LONE_STOP,
    OWN_STOP,
    SPACED_PHRASE,
    UNSPACED_PHRASE,
    Evidence,
)
from hmmtag.tokenizer.words.habits import SIDES
from hmmtag.training.tokenizer.alignment import Shown, spacing_of
from hmmtag.training.tokenizer.spacing import observe_spacing

LONGEST_STEM = 24  # bytes, of an abbreviation
MIN_SHARE = 0.01  # of a corpus's words that need a segmenter, for it to get one
_LETTER, _NUMBER, _SIGN = range(len(SIDES))


def observe(batch: Batch, types: Spans, numbers: Ids) -> Evidence | None:
    """`numbers` has the place of each word among the `types`."""
    if not len(batch) or batch.prose:  # raw text shows only our own cuts
        return None
    words, shown = _Words(batch, types, numbers), spacing_of(batch)
    is_unspaced = words.are_unspaced(shown)
    facts = words.stops() | {LONE_SIGN: words.lone_signs()}
    if is_unspaced.any():
        is_spaced = (shown.spacing.space_after == SPACE) & shown.sentences[row_of(batch.bounds)]
        facts[UNSPACED_PHRASE] = words.phrases(b" ", is_unspaced, is_spaced)
    if words.hold_spaces().mean() >= MIN_SHARE:
        facts[SPACED_PHRASE] = words.phrases(b"\t", ~is_unspaced, is_unspaced)
    if shown.sentences.any():
        facts |= observe_spacing(batch, shown, is_unspaced)
    return Evidence.of(facts)


class _Words:
    """A batch's words, with what each type has at its two ends."""

    def __init__(self, batch: Batch, types: Spans, numbers: Ids) -> None:
        self.batch, self.types, self.numbers = batch, types, numbers
        self.first, self.last = _sides(types), _sides(types.suffix(1))
        self.is_sign = self._each((self.first == _SIGN) & (self.last == _SIGN))

    def _each(self, by_type: Array) -> Array:
        return by_type.take(self.numbers)

    def stops(self) -> dict[str, Spans]:
        batch, types = self.batch, self.types
        at = np.flatnonzero(self._each(types.suffix(1).equal(".")))
        words_before = count_before(~self.is_sign)
        sentence_end = batch.bounds[np.searchsorted(batch.bounds, at, "right")]
        is_last = words_before[at + 1] == words_before[sentence_end]  # only signs follow

        is_lone = types.sizes[self.numbers[at]] == 1
        stems = types[self.numbers[np.where(is_lone, at - 1, at)]]
        stems = Spans(stems.data, stems.start, np.where(is_lone, stems.end, stems.end - 1))
        is_fit = (_sides(stems.suffix(1)) != _SIGN) & (stems.sizes <= LONGEST_STEM)
        is_fit &= ~(is_lone & flags_at(batch.firsts, len(batch))[at])
        return {
            OWN_STOP: stems[is_fit & ~is_last & ~is_lone],
            LONE_STOP: stems[is_fit & ~is_last & is_lone],
            LAST_STOP: stems[is_fit & is_last],
        }

    def lone_signs(self) -> Spans:
        at = np.flatnonzero(self._each((self.first == _SIGN) & (self.types.prefix(2).sizes == 0)))
        before = shifted(self._each(self.last), self.batch.bounds, -1, _SIGN)[at]
        after = shifted(self._each(self.first), self.batch.bounds, 1, _SIGN)[at]
        names = Spans.of(SIDES)
        return join(names[before], self.types[self.numbers[at]], names[after])

    def hold_spaces(self) -> Flags:
        has_space = self.types.count(self.types.data == ord(" ")) > 0
        return self._each(has_space & (self.first == _LETTER))

    def are_unspaced(self, shown: Shown) -> Flags:
        """Flag the words in a script that has no spaces, or all if the spacing shows hardly any."""
        codes = code_points(self.types.text())
        n_letters = count_before(scripts_of(codes) != SPACED)[np.flatnonzero(codes == 0)]
        is_unspaced = self._each(np.diff(n_letters, prepend=0) > 0)

        # Of the other words, those that end in a letter where the next opens with one
        meets = self._each(self.last == _LETTER) & ~is_unspaced
        meets &= np.roll(self._each(self.first == _LETTER) & ~is_unspaced, -1)
        n_glued = np.count_nonzero(meets & (shown.spacing.space_after == TOKEN))
        has_no_spaces = meets.mean() > 0.25 and n_glued > meets.sum() / 2
        return ~self.is_sign if has_no_spaces else is_unspaced

    def phrases(self, separator: bytes, is_wanted: Flags, ends_phrase: Flags) -> Spans:
        """Return the runs of words between signs that hold a wanted word."""
        at = np.flatnonzero(~self.is_sign)
        is_last = ends_phrase | np.roll(self.is_sign, -1)
        is_last[self.batch.lasts] = True
        bounds = np.append(0, np.flatnonzero(is_last[at]) + 1)
        rows = np.flatnonzero(np.diff(count_before(is_wanted[at])[bounds]))
        bounds, places = gather(bounds, rows)
        return join_rows(self.types[self.numbers[at[places]]], bounds, separator)


def _sides(words: Spans) -> Bytes:
    """Return what each word opens with, as a place in SIDES."""
    classes = first_classes(words)
    is_word = is_letter(classes) | (classes == MARK)
    return np.select([is_word, classes == DIGIT], [_LETTER, _NUMBER], _SIGN).astype(np.uint8)
