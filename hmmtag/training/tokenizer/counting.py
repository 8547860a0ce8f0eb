"""The extraction of the tokenizer's training counts from a batch of a corpus."""

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, count_before, flags_at, gather, row_of, shifted
from hmmtag.core.batch import SPACE, TOKEN, WORD, Batch, Spacing
from hmmtag.core.strings.characters import DIGIT, MARK, first_classes, is_letter
from hmmtag.core.strings.code_points import SPACED, code_points, scripts_of
from hmmtag.core.strings.spans import Spans, Vocabulary, join, join_rows
from hmmtag.tokenizer.counts import CountKind, TokenizerCounts
from hmmtag.tokenizer.graphemes import Graphemes, read_segmentations
from hmmtag.tokenizer.sentences.boundary_classifier import may_end
from hmmtag.tokenizer.words.multiword import neighbours
from hmmtag.tokenizer.words.prior import SIDES
from hmmtag.training.tokenizer.alignment import spacing_of
from hmmtag.training.tokenizer.gaps import gap_examples

MAX_STEM_BYTES = 24  # of an abbreviation
MIN_SHARE = 0.01  # of a corpus's words that need a segmenter, for it to get one
_LETTER, _NUMBER, _OTHER = range(len(SIDES))


def count_for_tokenizer(batch: Batch, types: Spans, numbers: Ids) -> TokenizerCounts | None:
    """Count a batch. `numbers` has the index of each word among the distinct `types`."""
    if not len(batch) or batch.prose:  # raw text shows only our own splits
        return None
    words, (spacing, has_spacing) = _CorpusWords(batch, types, numbers), spacing_of(batch)
    is_unspaced = words.are_unspaced(spacing)
    found = words.periods() | {CountKind.PUNCTUATION: words.lone_punctuation()}
    found[CountKind.GAP] = gap_examples(batch, spacing.space_after, bool(has_spacing.any()))
    if is_unspaced.any():
        is_spaced = (spacing.space_after == SPACE) & has_spacing[row_of(batch.bounds)]
        found[CountKind.UNSPACED_PHRASE] = words.phrases(b" ", is_unspaced, is_spaced)
    if words.contain_spaces().mean() >= MIN_SHARE:
        found[CountKind.SPACED_PHRASE] = words.phrases(b"\t", ~is_unspaced, is_unspaced)

    # A sentence in a script without spaces would be one string, so it is left out.
    is_used = has_spacing & (np.diff(count_before(is_unspaced)[batch.bounds]) == 0)
    if is_used.any():
        found |= _spacing_examples(batch, spacing, np.flatnonzero(is_used))
    return TokenizerCounts.of(found)


class _CorpusWords:
    """A batch's words, with the class of each type's first and last character."""

    def __init__(self, batch: Batch, types: Spans, numbers: Ids) -> None:
        self.batch, self.types, self.numbers = batch, types, numbers
        self.first, self.last = _sides(types), _sides(types.suffix(1))
        self.is_punct = self._each((self.first == _OTHER) & (self.last == _OTHER))

    def _each(self, by_type: Array) -> Array:
        return by_type.take(self.numbers)

    def periods(self) -> dict[CountKind, Spans]:
        batch, types = self.batch, self.types
        at = np.flatnonzero(self._each(types.suffix(1).equal(".")))
        words_before = count_before(~self.is_punct)
        sentence_end = batch.bounds[np.searchsorted(batch.bounds, at, "right")]
        is_last = words_before[at + 1] == words_before[sentence_end]  # only punctuation follows

        is_lone = types.sizes[self.numbers[at]] == 1
        stems = types[self.numbers[np.where(is_lone, at - 1, at)]]
        stems = Spans(stems.data, stems.start, np.where(is_lone, stems.end, stems.end - 1))
        is_stem = (_sides(stems.suffix(1)) != _OTHER) & (stems.sizes <= MAX_STEM_BYTES)
        is_stem &= ~(is_lone & flags_at(batch.firsts, len(batch))[at])
        return {
            CountKind.OWN_PERIOD: stems[is_stem & ~is_last & ~is_lone],
            CountKind.LONE_PERIOD: stems[is_stem & ~is_last & is_lone],
            CountKind.FINAL_PERIOD: stems[is_stem & is_last],
        }

    def lone_punctuation(self) -> Spans:
        at = np.flatnonzero(self._each((self.first == _OTHER) & (self.types.prefix(2).sizes == 0)))
        before = shifted(self._each(self.last), self.batch.bounds, -1, _OTHER)[at]
        after = shifted(self._each(self.first), self.batch.bounds, 1, _OTHER)[at]
        names = Spans.of(SIDES)
        return join(names[before], self.types[self.numbers[at]], names[after])

    def contain_spaces(self) -> Flags:
        has_space = self.types.count(self.types.data == ord(" ")) > 0
        return self._each(has_space & (self.first == _LETTER))

    def are_unspaced(self, spacing: Spacing) -> Flags:
        """Flag the words in a script that has no spaces, or all if the spacing shows hardly any."""
        codes = code_points(self.types.text())
        n_letters = count_before(scripts_of(codes) != SPACED)[np.flatnonzero(codes == 0)]
        is_unspaced = self._each(np.diff(n_letters, prepend=0) > 0)

        # Of the other words, those that end in a letter where the next opens with one
        meets = self._each(self.last == _LETTER) & ~is_unspaced
        meets &= np.roll(self._each(self.first == _LETTER) & ~is_unspaced, -1)
        n_attached = np.count_nonzero(meets & (spacing.space_after == TOKEN))
        has_no_spaces = meets.mean() > 0.25 and n_attached > meets.sum() / 2
        return ~self.is_punct if has_no_spaces else is_unspaced

    def phrases(self, separator: bytes, is_wanted: Flags, ends_phrase: Flags) -> Spans:
        """Return the runs of words between punctuation that hold a wanted word."""
        at = np.flatnonzero(~self.is_punct)
        is_last = ends_phrase | np.roll(self.is_punct, -1)
        is_last[self.batch.lasts] = True
        bounds = np.hstack([0, np.flatnonzero(is_last[at]) + 1])
        rows = np.flatnonzero(np.diff(count_before(is_wanted[at])[bounds]))
        bounds, positions = gather(bounds, rows)
        return join_rows(self.types[self.numbers[at[positions]]], bounds, separator)


def _sides(words: Spans) -> Array:
    """Return what each word opens with, as an index into SIDES."""
    classes = first_classes(words)
    is_word = is_letter(classes) | (classes == MARK)
    return np.select([is_word, classes == DIGIT], [_LETTER, _NUMBER], _OTHER).astype(np.uint8)


def _spacing_examples(batch: Batch, spacing: Spacing, sentences: Array) -> dict[CountKind, Spans]:
    """Return the strings to count for the classifiers, from sentences whose spacing is known."""
    bounds, at = gather(batch.bounds, sentences)
    words, surface, space_after = batch.words[at], spacing.surface[at], spacing.space_after[at]
    space_after[bounds[1:] - 1] = SPACE
    is_multiword, expansions = _multiword_tokens(words, surface, space_after != WORD)

    # The pieces of the text are its words, but `du` takes the place of `de` and `le`.
    is_piece = (space_after != WORD) | ~is_multiword
    stand_ins = np.flatnonzero(is_piece & is_multiword)
    pieces = words.replaced(stand_ins, surface[stand_ins])[is_piece]
    space_after, is_multiword = space_after[is_piece], is_multiword[is_piece]

    ends_string = space_after == SPACE
    strings = _joined(pieces, ends_string)
    separators = Spans.of(["", " ", "\t"])[space_after]  # for SPACE, TOKEN and WORD
    segmentations = _joined(join(pieces, separators), ends_string)
    bounds = count_before(ends_string)[count_before(is_piece)[bounds]]  # now in strings
    is_final = flags_at(bounds[1:] - 1, len(strings))
    is_plain = strings.count(strings.data == ord(" ")) == 0  # unlike a word that contains a space
    gaps = np.flatnonzero(may_end(strings) & ~is_final & is_plain & np.roll(is_plain, -1))

    # An ambiguous string is a multiword token in one place, and one word in another.
    is_expanded, number = is_multiword[ends_string], Vocabulary(pieces[is_multiword]).find(strings)
    varying = np.flatnonzero(np.isin(number, number[(number >= 0) & ~is_expanded]))
    before, after = neighbours(strings, varying, is_final)
    label = Spans.from_flags(is_expanded[varying], "1\t", "0\t")
    return {
        CountKind.INNER: segmentations[is_plain & ~is_final],
        CountKind.FINAL: segmentations[is_plain & is_final],
        CountKind.FIRST: strings[bounds[:-1]],
        CountKind.NON_BOUNDARY: join(strings[gaps], b" ", strings[gaps + 1]),
        CountKind.MULTIWORD: expansions,
        CountKind.AMBIGUOUS: join(label, before, b"\t", strings[varying], b"\t", after),
    }


def _multiword_tokens(words: Spans, surface: Spans, ends_token: Flags) -> tuple[Flags, Spans]:
    """Flag the words that do not spell their token, and list each such token with its words."""
    token = count_before(ends_token)[:-1]  # of each word
    forms, concatenated = surface[ends_token], _joined(words, ends_token)
    several, both = np.flatnonzero(np.bincount(token) > 1), Vocabulary()
    differing = several[both.add(forms[several]) != both.add(concatenated[several])]
    expansions = _joined(join(b"\t", words), ends_token)
    return flags_at(differing, len(forms))[token], join(forms[differing], expansions[differing])


def _joined(strings: Spans, is_last: Flags) -> Spans:
    """Join consecutive strings, up to each last one."""
    return join_rows(strings, np.hstack([0, np.flatnonzero(is_last) + 1]))


def without_splits(segmentations: Spans) -> Spans:
    return segmentations.translated(lambda text: text.replace(" ", "").replace("\t", ""))


def are_well_formed(segmentations: Spans) -> Flags:
    """Flag the segmentations with no split inside a grapheme, as before a combining mark."""
    bounds, _ = read_segmentations(segmentations)
    return np.asarray(np.diff(bounds) == Graphemes(without_splits(segmentations)).sizes)
