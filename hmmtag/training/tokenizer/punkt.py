"""Learning of abbreviations and sentence starters, from a corpus and from raw text.

A corpus shows where its sentences end. In raw text, the words that follow a period are the
evidence, after Punkt (Kiss and Strunk 2006).
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, add_counts, flags_at, normalized, sum_by_key, totals
from hmmtag.core.batch import Batch
from hmmtag.core.strings.characters import UPPER, case_folded, first_classes, shapes, without_digits
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.tokenizer._punkt import (
    ABBREVIATION,
    AMBIGUOUS,
    MAX_ABBREVIATION,
    NO_ABBREVIATION,
    TITLE,
)
from hmmtag.tokenizer.break_classes import CLOSERS, DIGITS, LOWER
from hmmtag.tokenizer.counts import CountKind, TokenizerCounts
from hmmtag.tokenizer.graphemes import Graphemes
from hmmtag.tokenizer.normalization import normal_form
from hmmtag.tokenizer.punkt import PunktParameters
from hmmtag.tokenizer.sentences._edges import MAX_SHORT_WORD

# What follows a period in raw text
CONTINUES = 0  # a lowercase letter, a digit or a comma
ENDS = 1  # the line's end, or a sentence starter
NAME = 2  # any other word

MIN_COUNT = 5  # occurrences, for a word to be listed


class WordFrequencies(NamedTuple):
    """How often each word occurs, and how often it opens a sentence."""

    words: Spans  # distinct
    frequency: Array
    n_first: Array

    def are_starters(self) -> Flags:
        """A starter opens a sentence in most of its uses, and elsewhere is mostly in lower case."""
        lower = Vocabulary(self.words).find(case_folded(self.words))
        n_lower, n_inside = np.hstack([self.frequency, 0])[lower], self.frequency - self.n_first
        shape = shapes(self.words)
        is_capitalised = shape.equal("Xx") | (shape.equal("X") & (self.words.prefix(2).sizes == 0))
        # A rare one would seldom help, and may be a surname too.
        is_common = (n_lower > n_inside) & (self.n_first >= max(2, self.n_first.sum() / 50_000))
        return np.asarray(is_capitalised & (self.n_first > n_inside) & is_common)

    def lower_case_words(self, min_count: int) -> Spans:
        """Return the words that occur `min_count` times or more, but no numbers or addresses."""
        shape = shapes(self.words)
        is_word = (shape.sizes <= 5) & (shape.count(shape.data == ord("d")) == 0)
        kept = self.words[is_word & (self.frequency >= min_count)]
        words, _ = Vocabulary(case_folded(kept)).sorted()
        return words.spans


def punkt_of_corpus(counts: TokenizerCounts, frequencies: WordFrequencies) -> PunktParameters:
    own = _by_stem(counts.of_kind(CountKind.OWN_PERIOD))
    lone = _by_stem(counts.of_kind(CountKind.LONE_PERIOD))
    last = _by_stem(counts.of_kind(CountKind.FINAL_PERIOD))
    # Two sentences left as one have a lone period too, but seldom after one or two letters.
    keeps_periods = _count_short(lone) <= max(_count_short(own), 4)
    repeated = Counter({stem: n for stem, n in lone.items() if n > 1})
    inner = own if keeps_periods else own + repeated
    frequency = dict(zip(frequencies.words.tolist(), frequencies.frequency.tolist(), strict=True))

    kinds = {}
    for stem, count in inner.items():
        min_count = 2 * last[stem] + 5 if stem.isdigit() else last[stem] / 2
        if count >= min_count and len(stem) <= MAX_ABBREVIATION:
            is_also_a_word = stem in own and frequency.get(stem, 0) > count
            is_ambiguous = (is_also_a_word or last[stem] > count / 2) and not _are_initials(stem)
            kinds[stem] = AMBIGUOUS if is_ambiguous else ABBREVIATION
    starters = Vocabulary(frequencies.words[frequencies.are_starters()])
    return PunktParameters(kinds, starters, keeps_periods=keeps_periods)


def _are_initials(stem: str) -> bool:
    """Tell initials, which a name or a new sentence may follow, whatever one text shows."""
    return all(len(part) == 1 and part.isupper() for part in stem.split("."))


def _by_stem(words: TokenizerCounts) -> Counter[str]:
    counts: Counter[str] = Counter()
    stems = without_digits(words.strings).tolist()
    for stem, count in zip(stems, words.counts.tolist(), strict=True):
        counts[stem] += count
    return counts


def _count_short(counts: Counter[str]) -> int:
    return sum(count for stem, count in counts.items() if len(stem) <= 2 and stem.isalpha())


def punkt_of_text(batches: Iterable[Batch]) -> PunktParameters:
    text = _RawTextCounts()
    for batch in filter(len, batches):
        text.add(batch)
    frequencies = WordFrequencies(text.words.spans, text.frequency, text.n_first)
    if not len(text.pairs):
        return PunktParameters()
    is_starter = frequencies._replace(frequency=text.frequency - text.n_uncertain).are_starters()
    stem, follower = text.pairs >> 32, text.pairs & 0xFFFFFFFF
    kind = np.select([follower < NAME, is_starter[follower]], [follower, ENDS], NAME)
    followers = totals(3 * stem + kind, text.pair_counts, 3 * len(frequencies.words)).reshape(-1, 3)

    stems = np.flatnonzero(followers.any(axis=1))
    kinds = _classify_stems(frequencies, stems, followers[stems])
    is_found = kinds != NO_ABBREVIATION
    found = frequencies.words[stems[is_found]].tolist()
    return PunktParameters(
        abbreviations=dict(zip(found, kinds[is_found].tolist(), strict=True)),
        starters=Vocabulary(frequencies.words[is_starter]),
        words=frequencies.lower_case_words(MIN_COUNT),
        n_raw_words=int(frequencies.frequency.sum()),
    )


def _classify_stems(frequencies: WordFrequencies, stems: Array, followers: Array) -> Array:
    """Return each stem's kind of abbreviation, by how its periods differ from the usual ones.

    The test is a log-likelihood ratio, of the word's distribution of followers against the usual
    one. If the word mostly has a period, that ratio counts too, but for no more than the first, or
    the verbs of a verb-final language would pass. A longer word needs a higher ratio.
    """
    n_periods, usual = followers.sum(axis=1), normalized(followers.sum(axis=0) + 1)
    by_followers = (followers * np.log(normalized(followers + usual) / usual)).sum(axis=1)
    rate = n_periods / frequencies.frequency[stems]
    usual_rate = n_periods.sum() / frequencies.frequency.sum()
    by_rate = np.where(rate > 0.5, n_periods * np.log(rate / usual_rate), 0)
    size = Graphemes(frequencies.words[stems]).sizes - 1
    is_significant = by_followers + np.minimum(by_rate, by_followers) > 6 + size
    is_significant |= (n_periods > 1) & (rate > 0.7) & (followers[:, ENDS] == 0)  # a rare one

    # A common word differs significantly even by a little, so the effect must also be large.
    shares = normalized(followers)
    seldom_ends = shares[:, ENDS] < 0.4 * usual[ENDS]
    often_continues = shares[:, CONTINUES] > usual[CONTINUES] + 0.2
    is_abbreviation = is_significant & (seldom_ends | often_continues)
    is_abbreviation &= (size > 0) & (size <= MAX_ABBREVIATION)

    # Of its periods before a capital, what share end a sentence? Of the usual ones, nearly all do.
    own = (followers[:, ENDS] + 0.2) / (followers[:, ENDS] + followers[:, NAME] + 0.8)
    ending = own / (usual[ENDS] / (usual[ENDS] + usual[NAME]))
    # With a capital it may also end a name, as in `Baker St.`, so that must be rarer still.
    is_title = ending < np.where(first_classes(frequencies.words[stems]) == UPPER, 0.005, 0.05)
    kinds = np.select([is_title, ending < 0.7], [TITLE, ABBREVIATION], AMBIGUOUS)
    kinds[list(map(_are_initials, frequencies.words[stems].tolist()))] = ABBREVIATION
    return np.where(is_abbreviation, kinds, NO_ABBREVIATION)


class _RawTextCounts:
    """Counts of raw text: of words, and of pairs of a word with a period and the next word."""

    def __init__(self) -> None:
        self.words = Vocabulary(Spans.of([",", "\n"]))  # which stand for CONTINUES and ENDS
        self.frequency = self.n_first = self.n_uncertain = self.pair_counts = np.zeros(0)
        self.pairs = np.zeros(0, np.int64)

    def add(self, batch: Batch) -> None:
        types, numbers = batch.words.distinct()
        graphemes = Graphemes(normal_form(types))
        start = graphemes.next_of(graphemes.is_alphanumeric, graphemes.firsts)
        end = np.maximum(graphemes.last_of(graphemes.is_alphanumeric, graphemes.ends) + 1, start)
        word = self.words.add(without_digits(graphemes.text(start, end)))[numbers]

        past_period = np.minimum(end + 1, graphemes.ends)
        following = graphemes.next_of(~graphemes.are(CLOSERS), past_period)
        has_comma = graphemes.are(".", end) & graphemes.are(",;:", following)
        has_period = graphemes.are(".", end) & graphemes.is_end[following]
        has_period |= types.equal(".")  # in pre-tokenized text
        may_end = graphemes.are(".!?", graphemes.last_except(CLOSERS))

        is_last = flags_at(batch.lasts, len(batch))
        as_follower = np.where(graphemes.are(LOWER + DIGITS, start)[numbers], CONTINUES, word)
        follower = np.where(is_last, ENDS, np.roll(as_follower, -1))
        follower[has_comma[numbers]] = CONTINUES
        at = np.flatnonzero((has_period | has_comma)[numbers])
        pairs = np.append(self.pairs, word[at].astype(np.int64) << 32 | follower[at])
        pair_counts = np.append(self.pair_counts, np.ones(len(at)))
        self.pairs, self.pair_counts = sum_by_key(pairs, pair_counts)

        # The name after a title must not pass for a starter, so a short word's period is ignored.
        is_short = has_period & (end > start) & (end - start <= MAX_SHORT_WORD)
        is_uncertain = np.roll(is_short[numbers] & ~is_last, 1)
        is_first = np.roll(is_last | may_end[numbers], 1) & ~is_uncertain
        self.n_uncertain = add_counts(self.n_uncertain, word[is_uncertain], len(self.words))
        self.frequency = add_counts(self.frequency, word, len(self.words))
        self.n_first = add_counts(self.n_first, word[is_first], len(self.words))
