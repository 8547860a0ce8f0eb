"""The assembly of a tokenizer from training counts, and the learning of punctuation rules."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

import numpy as np

from hmmtag.core.arrays import totals
from hmmtag.core.batch import Batch
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.tokenizer.counts import CountKind, TokenizerCounts
from hmmtag.tokenizer.graphemes import Graphemes
from hmmtag.tokenizer.normalization import normal_form
from hmmtag.tokenizer.rules import RuleTokenizer
from hmmtag.tokenizer.tokenizer import Tokenizer
from hmmtag.tokenizer.words.prior import NOTHING, NUMBER, punctuation_in_context
from hmmtag.tokenizer.words.spaced import SPACED_NUMBER
from hmmtag.tokenizer.words.word_splitter import MAX_PIECES
from hmmtag.training.tokenizer.classifiers import learn_classifiers
from hmmtag.training.tokenizer.counting import MIN_SHARE
from hmmtag.training.tokenizer.gaps import learn_gaps
from hmmtag.training.tokenizer.punkt import WordFrequencies, punkt_of_corpus, punkt_of_text
from hmmtag.training.tokenizer.segmenters import learn_characters, learn_syllables

MIN_WORDS = 5  # that need a segmenter, for it to be trained
MIN_PUNCTUATION = 5  # tokens that are a mark, or distinct words that contain it, for a rule
MIN_SPACED_NUMBERS = 2  # distinct words like `12 500`, for all such numbers to be words
MAX_MARKS = 2  # in a word that counts; one with more is likely an address
LONE_RATIO = 2  # a lone mark may have stood between spaces, so it counts less than one in a word


def learn_tokenizer(counts: TokenizerCounts | None, frequencies: WordFrequencies) -> Tokenizer:
    """Train classifiers if the corpus records enough spacing, and otherwise adapt the rules."""
    if counts is None:
        return RuleTokenizer(Vocabulary(frequencies.words))
    n_words = frequencies.frequency.sum()
    min_words = max(MIN_WORDS, MIN_SHARE * n_words)
    unspaced = counts.of_kind(CountKind.UNSPACED_PHRASE)
    spaced = counts.of_kind(CountKind.SPACED_PHRASE)
    n_unspaced = _count_spaces(unspaced) + unspaced.counts.sum()  # words
    punkt = punkt_of_corpus(counts, frequencies)

    # The few spaced sentences of a Chinese corpus would teach less than the rules know.
    tokenizer: Tokenizer | None = learn_classifiers(counts) if 2 * n_unspaced < n_words else None
    if tokenizer:
        punkt = replace(punkt, words=frequencies.lower_case_words(min_count=1))
    else:
        tokenizer = _learn_rules(counts.of_kind(CountKind.PUNCTUATION), frequencies)
    return replace(
        tokenizer,
        punkt=punkt,
        unsplit=_unsplit_tokens(counts),
        spaces_numbers=_count_spaced_numbers(frequencies.words) >= MIN_SPACED_NUMBERS,
        unpunctuated=learn_gaps(counts.of_kind(CountKind.GAP), frequencies),
        characters=learn_characters(unspaced) if n_unspaced >= min_words else None,
        syllables=learn_syllables(spaced) if _count_spaces(spaced) >= min_words else None,
        counts=counts,
    )


def with_raw_text(tokenizer: Tokenizer, batches: Iterable[Batch]) -> Tokenizer:
    return replace(tokenizer, conventions=True, punkt=tokenizer.punkt.plus(punkt_of_text(batches)))


def _count_spaces(phrases: TokenizerCounts) -> int:
    return int(phrases.strings.count(phrases.strings.data == ord(" ")) @ phrases.counts)


def _count_spaced_numbers(words: Spans) -> int:
    spaced = words[words.containing(b" ")].tolist()
    return sum(bool(re.match(SPACED_NUMBER, word)) for word in spaced)


def _unsplit_tokens(counts: TokenizerCounts) -> Vocabulary:
    """Return the tokens with punctuation that are more often whole than split into several."""
    inner, final = counts.of_kind(CountKind.INNER), counts.of_kind(CountKind.FINAL)
    segmentations, frequency = inner.strings + final.strings, np.append(inner.counts, final.counts)
    n_whole: Counter[str] = Counter()
    n_split: Counter[str] = Counter()
    for segmentation, count in zip(segmentations.tolist(), frequency.tolist(), strict=True):
        if not segmentation.isalnum():
            words = re.split("[ \t]", segmentation)
            for start, end in combinations(range(min(len(words), 2 * MAX_PIECES) + 1), 2):
                (n_whole if end == start + 1 else n_split)["".join(words[start:end])] += count
    tokens = Spans.of(token for token, n in n_whole.items() if n > n_split[token])

    # Whether a period after a word is its own depends on the sentence.
    graphemes = Graphemes(tokens)
    last = graphemes.ends - 1
    has_period = graphemes.are(".", last) & graphemes.is_alphanumeric[last - 1]
    has_punctuation = graphemes.count(~graphemes.is_alphanumeric & ~graphemes.is_end) > 0
    return Vocabulary(tokens[has_punctuation & ~has_period & (graphemes.sizes > 2)])


def _learn_rules(lone_marks: TokenizerCounts, frequencies: WordFrequencies) -> RuleTokenizer:
    """Learn which punctuation a corpus without spacing splits off, and which it leaves in words."""
    graphemes, contexts = Graphemes(normal_form(frequencies.words)), Vocabulary()
    at, strings = punctuation_in_context(graphemes)
    is_used = np.bincount(graphemes.string[at])[graphemes.string[at]] <= MAX_MARKS
    inside, word = contexts.add(strings[is_used]), graphemes.string[at[is_used]]
    lone = [contexts.add(each) for each in _with_one_side_open(lone_marks.strings)]
    n_lone = totals(np.concatenate(lone), np.tile(lone_marks.counts, len(lone)), len(contexts))
    n_inside = totals(inside, frequencies.frequency[word], len(contexts))
    n_words = np.bincount(inside, minlength=len(contexts))

    names = contexts.tolist()
    is_between = np.array(list(map(_is_between, names)), bool)
    may_be_inside = np.array(list(map(_may_be_inside, names)), bool)
    is_apart = is_between & (n_lone >= MIN_PUNCTUATION) & (n_lone > LONE_RATIO * n_inside)
    is_inside = may_be_inside & (n_words >= MIN_PUNCTUATION) & (n_inside > n_lone)
    apart, kept = Vocabulary(contexts.spans[is_apart]), Vocabulary(contexts.spans[is_inside])
    return RuleTokenizer(Vocabulary(frequencies.words), apart, kept)


def _with_one_side_open(marks: Spans) -> list[Spans]:
    """Add the contexts with one side open: `20 % of` counts against both `20%` and `%of`."""
    return [
        marks,
        marks.mapped(lambda mark: mark[:-1] + NOTHING if mark[-1] != NOTHING else ""),
        marks.mapped(lambda mark: NOTHING + mark[1:] if mark[0] != NOTHING else ""),
    ]


def _is_between(context: str) -> bool:
    return len(context) > 2 and NOTHING not in (context[0], context[-1])


def _may_be_inside(context: str) -> bool:
    """Apostrophes are left to the known clitics, and a final period to the abbreviations."""
    if len(context) < 3 or context[1] in "' ":
        return False
    return _is_between(context) or (NUMBER in context and context[1] not in ".,")
