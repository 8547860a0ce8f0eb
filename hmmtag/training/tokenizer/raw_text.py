"""Learn abbreviations from raw text, by what follows their stops (after Kiss and Strunk 2006)."""

from collections.abc import Iterable

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Floats,
    add_counts,
    flags_at,
    ids,
    normalized,
    sum_by_key,
    totals,
)
from hmmtag.core.batch import Batch
from hmmtag.core.strings.characters import UPPER, first_classes, without_digits
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.tokenizer.debris import normal_form
from hmmtag.tokenizer.sentences.endings import SHORT_WORD
from hmmtag.tokenizer.sketch import CLOSERS, DIGITS, LOWER
from hmmtag.tokenizer.units import Units
from hmmtag.tokenizer.usage import ABBREVIATION, LONGEST, LOOSE, NO_ABBREVIATION, TITLE, Usage
from hmmtag.training.tokenizer.census import Census
from hmmtag.training.tokenizer.stops import are_initials

# What follows a stop
GOES_ON = 0  # a small letter, a digit or a comma
ENDS = 1  # the line's end, or a starter
NAME = 2  # any other word

MIN_WORDS = 5  # occurrences, for a word to be listed


def usage_of_text(batches: Iterable[Batch]) -> Usage:
    text = _Counts()
    for batch in filter(len, batches):
        text.add(batch)
    census = Census(text.words.spans, text.frequency, text.n_first)
    if not len(text.pairs):
        return Usage()
    is_starter = census._replace(frequency=text.frequency - text.n_unsure).are_starters()
    stem, follower = text.pairs >> 32, text.pairs & 0xFFFFFFFF
    kind = np.select([follower < NAME, is_starter[follower]], [follower, ENDS], NAME)
    followers = totals(3 * stem + kind, text.pair_counts, 3 * len(census.words)).reshape(-1, 3)

    stems = np.flatnonzero(followers.any(axis=1))
    kinds = _kinds(census, stems, followers[stems])
    return Usage(
        abbreviations=Vocabulary(census.words[stems[kinds != NO_ABBREVIATION]]),
        kinds=ids(kinds[kinds != NO_ABBREVIATION]),
        starters=Vocabulary(census.words[is_starter]),
        words=census.lower_case_words(MIN_WORDS),
        n_raw_words=int(census.frequency.sum()),
    )


def _kinds(census: Census, stems: Array, followers: Floats) -> Array:
    """Find the words whose stops are unlike the usual ones, most of which end a sentence.

    The evidence is a log-likelihood ratio: of the word's own shares of followers against the usual
    shares. If it mostly has a stop, that ratio counts too, but for no more than the first. Or the
    verbs of a language that puts them last would pass. A longer word needs more evidence.
    """
    n_stops, usual = followers.sum(axis=1), normalized(followers.sum(axis=0) + 1)
    by_followers = (followers * np.log(normalized(followers + usual) / usual)).sum(axis=1)
    rate, usual_rate = n_stops / census.frequency[stems], n_stops.sum() / census.frequency.sum()
    by_rate = np.where(rate > 0.5, n_stops * np.log(rate / usual_rate), 0)
    size = Units(census.words[stems]).sizes - 1
    is_sure = by_followers + np.minimum(by_rate, by_followers) > 6 + size
    is_sure |= (n_stops > 1) & (rate > 0.7) & (followers[:, ENDS] == 0)  # a rare one

    # A common word differs surely even by a little, so the difference must also be large.
    shares = normalized(followers)
    seldom_ends = shares[:, ENDS] < 0.4 * usual[ENDS]
    often_goes_on = shares[:, GOES_ON] > usual[GOES_ON] + 0.2
    is_abbreviation = is_sure & (seldom_ends | often_goes_on) & (size > 0) & (size <= LONGEST)

    # Of its stops before a capital, what share end a sentence? Of the usual ones, nearly all do.
    own = (followers[:, ENDS] + 0.2) / (followers[:, ENDS] + followers[:, NAME] + 0.8)
    ending = own / (usual[ENDS] / (usual[ENDS] + usual[NAME]))
    # With a capital it may also end a name, as in `Baker St.`, so that must be rarer still.
    is_title = ending < np.where(first_classes(census.words[stems]) == UPPER, 0.005, 0.05)
    kinds = np.select([is_title, ending < 0.7], [TITLE, ABBREVIATION], LOOSE)
    kinds[list(map(are_initials, census.words[stems].tolist()))] = ABBREVIATION
    return np.where(is_abbreviation, kinds, NO_ABBREVIATION)


class _Counts:
    """Of the words, and of the pairs of a word with a stop and the word that follows."""

    def __init__(self) -> None:
        self.words = Vocabulary(Spans.of([",", "\n"]))  # which stand for GOES_ON and ENDS
        self.frequency = self.n_first = self.n_unsure = self.pair_counts = np.zeros(0)
        self.pairs = np.zeros(0, np.int64)

    def add(self, batch: Batch) -> None:
        types, numbers = batch.words.distinct()
        units = Units(normal_form(types))
        start = units.next_of(units.is_alphanumeric, units.firsts)
        end = np.maximum(units.last_of(units.is_alphanumeric, units.ends) + 1, start)
        word = self.words.add(without_digits(units.text(start, end)))[numbers]

        after_stop = units.next_of(~units.are(CLOSERS), np.minimum(end + 1, units.ends))
        has_comma = units.are(".", end) & units.are(",;:", after_stop)
        has_stop = units.are(".", end) & units.is_end[after_stop]
        has_stop |= types.equal(".")  # in text that is already cut
        may_end = units.are(".!?", units.last_of(~units.are(CLOSERS), units.ends))

        is_last = flags_at(batch.lasts, len(batch))
        as_follower = np.where(units.are(LOWER + DIGITS, start)[numbers], GOES_ON, word)
        follower = np.where(is_last, ENDS, np.roll(as_follower, -1))
        follower[has_comma[numbers]] = GOES_ON
        at = np.flatnonzero((has_stop | has_comma)[numbers])
        pairs = np.append(self.pairs, word[at].astype(np.int64) << 32 | follower[at])
        self.pairs, self.pair_counts = sum_by_key(
            pairs, np.append(self.pair_counts, np.ones(len(at)))
        )

        # The name after a title must not pass for a starter, so short words' stops count for none.
        is_short = has_stop & (end > start) & (end - start <= SHORT_WORD)
        is_unsure = np.roll(is_short[numbers] & ~is_last, 1)
        is_first = np.roll(is_last | may_end[numbers], 1) & ~is_unsure
        self.n_unsure = add_counts(self.n_unsure, word[is_unsure], len(self.words))
        self.frequency = add_counts(self.frequency, word, len(self.words))
        self.n_first = add_counts(self.n_first, word[is_first], len(self.words))
