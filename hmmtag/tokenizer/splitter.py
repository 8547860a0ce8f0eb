"""The steps of tokenization, from a batch of raw text to a batch of sentences and words.

Whatever depends on a string alone is computed once for each distinct string, and cached.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Bytes,
    Flags,
    Ids,
    first_true,
    flags_at,
    gather,
    ids,
    nonzero,
    roll,
    take,
    totals,
)
from hmmtag.core.batch import TOKEN, Batch, Spacing, WordTypes
from hmmtag.core.cache import TypeCache
from hmmtag.core.errors import warn
from hmmtag.core.strings.code_points import SCRIPTS
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.tokenizer._loops import lay_out
from hmmtag.tokenizer._punkt import ABBREVIATION
from hmmtag.tokenizer.break_classes import UNSPACED
from hmmtag.tokenizer.graphemes import Graphemes
from hmmtag.tokenizer.normalization import CleanStrings, normal_form
from hmmtag.tokenizer.sentences._edges import SHORT_WORD, are_single_letters, markers_of
from hmmtag.tokenizer.sentences.lists import split_list_items
from hmmtag.tokenizer.sentences.missing_spaces import split_at_missing_spaces
from hmmtag.tokenizer.sentences.quoting import without_repeated_markers
from hmmtag.tokenizer.sentences.sentence_splitter import SentenceSplitter, endings_of
from hmmtag.tokenizer.tokenizer import Tokenizer
from hmmtag.tokenizer.words import word_splitter
from hmmtag.tokenizer.words._splits import keeps_period
from hmmtag.tokenizer.words.dehyphenation import join_wrapped_words
from hmmtag.tokenizer.words.segmenter import join_syllables
from hmmtag.tokenizer.words.spaced import in_runs, join_spaced_numbers

# The cached variants of a string are sums of these.
FINAL = 1  # it ends its sentence
UNEXPANDED = 2  # its ambiguous multiword token is one word here
ABBREVIATED = 4  # it is a letter in a run such as `z. B.`

# For the warning about a script without a segmenter
MIN_WORD_LETTERS = 4  # shorter words may be those of pre-tokenized text
MIN_LINE_LETTERS = 30  # are enough, however long the line is


class _CachedStrings(NamedTuple):
    """The arrays of the cache: a ragged row of words for each string, then a value for each."""

    bounds: Ids
    words: Ids  # (words, 4) the id, the start and the end in its surface string, and `space_after`

    keeps_period: Flags  # inside a word, so that its FINAL variant may differ
    is_special: Flags  # any of the following is set, which is rare
    ending: Bytes
    is_single_letter: Flags  # and a period
    marker: Bytes  # of a list item
    has_ignorable: Flags
    ambiguous: Ids  # the number of its ambiguous multiword token, plus 1
    n_unsegmented: Ids  # its letters in a script that has no spaces and no segmenter


class Splitter:
    """A tokenizer with the caches for applying it to raw text. Each thread needs its own."""

    def __init__(self, tokenizer: Tokenizer) -> None:
        self.tokenizer, self._sentences = tokenizer, SentenceSplitter(tokenizer)
        self._cache, self._vocabulary = TypeCache(self._analyse), Vocabulary()

    def split(self, batch: Batch) -> Batch:
        """Split a raw batch into sentences and words. Any other is returned as it is."""
        if not batch.is_raw or not len(batch):
            return batch
        tokenizer, text = self.tokenizer, batch.words.data

        # Repair the strings, where a line break is inside a word or a space is missing.
        no_space = footnotes = batch.bounds[:0]
        if tokenizer.conventions:
            if batch.block.layout.paragraphs:
                batch = join_wrapped_words(without_repeated_markers(batch), tokenizer.knows)
            if tokenizer.spaces_numbers:
                batch = join_spaced_numbers(batch)
            batch, no_space, footnotes = split_at_missing_spaces(batch, tokenizer.punkt)

        # Look each string up.
        if self._cache.trim():
            self._vocabulary = Vocabulary()
        rows = self._cache.rows(batch.words)
        table = _CachedStrings(*self._cache.arrays)
        special = nonzero(take(table.is_special, rows))
        special_rows = rows[special]

        def having(column: Array) -> tuple[Array, Array]:
            """Return the strings whose value in this column of the table is set, and the values."""
            values = take(column, special_rows)
            at = nonzero(values)
            return special[at], values[at]

        _warn_of_script(batch, *having(table.n_unsegmented), tokenizer)

        # Split the sentences.
        ending, endings = having(table.ending)
        letters, _ = having(table.is_single_letter)
        abbreviated = in_runs(letters) if len(letters) else letters
        if len(abbreviated):
            endings[np.isin(ending, abbreviated) & (endings == SHORT_WORD)] = ABBREVIATION
        is_last, terminated = self._sentences.split(batch, ending, endings, footnotes)
        split_list_items(batch, *having(table.marker), is_last, tokenizer.punkt)

        # Split the words, by the variant of each string that its context calls for.
        final = np.concatenate([nonzero(is_last), terminated])
        final = final[take(table.keeps_period, rows[final])]
        variants = {FINAL: final} if len(final) else {}
        whole = self._unexpanded(batch.words, *having(table.ambiguous), is_last)
        if len(whole):
            variants |= {UNEXPANDED: whole, UNEXPANDED + FINAL: np.intersect1d(whole, final)}
        if len(abbreviated):
            variants[ABBREVIATED] = abbreviated[~is_last[abbreviated]]
        for variant, at in variants.items():
            rows[at] = self._cache.rows(batch.words[at], variant)
        with_ignorable, _ = having(table.has_ignorable)
        is_whole_line = _are_whole_lines(batch, is_last)
        batch = self._to_words(batch, text, rows, is_last, no_space, with_ignorable)
        if tokenizer.syllables:
            batch = join_syllables(batch, tokenizer.syllables)
        if tokenizer.unpunctuated:
            batch = tokenizer.unpunctuated.split(batch, is_whole_line)
        batch.check_limits()
        return batch

    def _analyse(self, surface: Spans, variant: int) -> _CachedStrings:
        """Compute the cache's rows for new strings."""
        # The tokenizer sees the normal form, and its splits carry over grapheme by grapheme.
        tokenizer, cleaned = self.tokenizer, CleanStrings(surface)
        strings = normal_form(cleaned.strings)
        graphemes = cleaned.graphemes
        if strings is not cleaned.strings:
            graphemes = Graphemes(strings)
            changed = nonzero(graphemes.sizes != cleaned.graphemes.sizes)
            if len(changed):  # NFC joined two letters
                strings = strings.replaced(changed, cleaned.strings[changed])
                graphemes = Graphemes(strings)

        splits = word_splitter.find_splits(tokenizer, strings, graphemes, bool(variant & FINAL))
        if variant & ABBREVIATED:
            word_splitter.keep_periods(graphemes, splits, tokenizer.punkt)
        words = word_splitter.words_between(splits, cleaned.graphemes, self._vocabulary)
        words, ambiguous = word_splitter.expand_multiword_tokens(
            tokenizer, words, graphemes, self._vocabulary, bool(variant & UNEXPANDED)
        )
        unset = np.zeros(len(strings), np.uint8)
        columns: dict[str, Array] = {
            # The other variants are looked up once the sentences are settled.
            "ending": unset if variant else endings_of(strings, graphemes, tokenizer),
            "is_single_letter": are_single_letters(graphemes) & tokenizer.conventions,
            "marker": markers_of(graphemes) if tokenizer.conventions else unset.copy(),
            "has_ignorable": cleaned.has_ignorable,
            "ambiguous": ambiguous,
            "n_unsegmented": _count_unsegmented(graphemes, tokenizer),
        }
        in_surface = cleaned.starts(words.start), cleaned.ends(words.end)
        return _CachedStrings(
            bounds=ids(words.start.searchsorted(graphemes.bounds)),
            words=np.array([words.word, *in_surface, words.space_after], np.int32).T.copy(),
            keeps_period=keeps_period(graphemes, splits) | (not tokenizer.conventions),
            is_special=reduce(np.logical_or, columns.values()),
            **columns,
        )

    def _unexpanded(self, strings: Spans, at: Array, numbers: Array, is_last: Flags) -> Array:
        """Of the strings `at` that hold an ambiguous token, return those where it is one word."""
        multiword = self.tokenizer.multiword
        if not len(at) or not multiword or not multiword.classifier:
            return at
        return at.compress(~multiword.classifier.are_multiword(numbers - 1, strings, at, is_last))

    def _to_words(
        self, batch: Batch, text: Bytes, rows: Ids, is_last: Flags, no_space: Array, altered: Array
    ) -> Batch:
        """Replace each string with the words of its row. `text` is the input before any repair.

        `no_space` lists the strings with no space after them, and `altered` those with ignorables.
        """
        table = _CachedStrings(*self._cache.arrays)
        bounds, word, start, end, space_after = lay_out(
            rows, batch.words.start, table.bounds, table.words
        )
        surface = Spans(text, start, end)
        if len(no_space):
            space_after[bounds[no_space + 1] - 1] = TOKEN
        if batch.block.ends_mid_line and surface.end[-1] == len(text):
            space_after[-1] = TOKEN  # the line goes on at once, in the next block

        is_altered = None
        if len(altered):
            _, words = gather(bounds, altered)
            is_altered = flags_at(words, len(surface))
            shared = nonzero(np.diff(surface.start) == 0)  # by a multiword token's words
            is_altered[shared] = is_altered[shared + 1] = False
        return batch.with_types(WordTypes.among(self._vocabulary.spans, word)).replace(
            bounds=np.concatenate([bounds[:1], bounds[1:].compress(is_last)]),
            position=surface.start,
            spacing=Spacing(surface, space_after),
            is_altered=is_altered,
            is_raw=False,
        )


def _are_whole_lines(batch: Batch, is_last: Flags) -> Flags:
    """Flag the sentences that fill a line. `is_last` flags the last string of each."""
    ends_line = flags_at(batch.lasts, len(batch)).compress(is_last)
    return np.asarray(ends_line & roll(ends_line, 1) & (not batch.block.layout.paragraphs))


def _count_unsegmented(graphemes: Graphemes, tokenizer: Tokenizer) -> Ids:
    if not graphemes.has(UNSPACED):
        return np.zeros(len(graphemes.firsts), np.int32)
    return graphemes.count(tokenizer.unsegmented_letters(graphemes))


def _warn_of_script(batch: Batch, at: Array, n_letters: Array, tokenizer: Tokenizer) -> None:
    """Warn if the strings `at`, with `n_letters` unsegmented, are more than a name or two."""
    if not len(at):
        return
    strings, is_long = batch.words, n_letters >= MIN_WORD_LETTERS
    is_long[is_long] = ~tokenizer.knows(strings[at[is_long]])
    at, n_letters = at[is_long], n_letters[is_long]

    line = np.searchsorted(batch.bounds, at, "right") - 1
    line_bytes = strings.end[batch.lasts[line]] - strings.start[batch.firsts[line]]
    is_majority = totals(line, strings[at].sizes)[line] > line_bytes / 2
    has_many = totals(line, n_letters)[line] >= MIN_LINE_LETTERS
    if (k := first_true(is_majority | has_many)) is not None:
        graphemes = Graphemes(strings[at[k : k + 1]])
        script = SCRIPTS[graphemes.scripts[tokenizer.unsegmented_letters(graphemes)][0]]
        problem = f"the model cannot split {script} script into words, and leaves it whole"
        remedy = "train one on that language, or see --format"
        warn(batch.place(at[k]), f"{problem}; {remedy}", kind=f"unsegmented {script}")
