"""Counting and training for the classifier of sentence boundaries that no terminator marks."""

from functools import partial

import numpy as np

from hmmtag.core.arrays import Array, flags_at, ids, nonzero, row_of
from hmmtag.core.batch import Batch
from hmmtag.core.strings.characters import LOWER, UPPER, first_classes, without_digits
from hmmtag.core.strings.spans import Spans, Vocabulary, concatenated, join, numerals
from hmmtag.formats.text.prose import opens_paragraph
from hmmtag.linear.regression import logistic_regression
from hmmtag.tokenizer.counts import TokenizerCounts
from hmmtag.tokenizer.normalization import normal_form
from hmmtag.tokenizer.sentences import gap_features
from hmmtag.tokenizer.sentences.gap_classifier import GapClassifier
from hmmtag.tokenizer.sentences.gap_features import GapContexts, WordEdges
from hmmtag.training.tokenizer.punkt import WordFrequencies

# Shares of a corpus's sentence boundaries
MIN_HEADINGS = 0.03  # that have a capital and no terminator, for such gaps to be classified
MIN_UNMARKED = 0.6  # that have neither, for every gap to be

MIN_BOUNDARIES = 30
MAX_LENGTH = 2.5  # times the mean, which few sentences exceed
MAX_EXAMPLES = 300_000  # a larger corpus is sampled

# Without punctuation a missed boundary is as bad as a false one, and a low threshold raises F1.
# Where there is punctuation, a false one would break an ordinary sentence.
THRESHOLD, HEADING_THRESHOLD = 0.35, 0.6

_fit = partial(logistic_regression, epochs=5, rate=0.1, l2=0.01, dropout=0.1, min_count=1)


def gap_examples(batch: Batch, space_after: Array, has_spacing: bool) -> Spans:
    """Return a string to count for each gap, or none if terminators mark nearly all boundaries."""
    edges, starts = WordEdges(batch.types, space_after), batch.firsts[1:]
    is_unterminated = ~edges.is_terminated[starts - 1]
    n_unmarked = (is_unterminated & ~edges.is_capitalised[starts]).sum()
    only_before_capitals = n_unmarked <= MIN_UNMARKED * len(starts)
    is_gap = edges.gaps(only_before_capitals)
    if only_before_capitals:
        # Only running text shows headings, and one that is a paragraph needs no classifier.
        is_gap &= has_spacing
        is_gap[batch.firsts[opens_paragraph(batch)]] = False
    if is_gap[starts].sum() <= MIN_HEADINGS * len(starts):
        return Spans.of([])

    # The classifier will see the sentences that terminators delimit.
    at, bounds = ids(nonzero(is_gap[1:]) + 1), ids([0, *starts[~is_gap[starts]], len(batch)])
    position, types, words = GapContexts.of(batch.types, bounds, at, row_of(bounds)[at])
    label = Spans.from_flags(flags_at(starts, len(batch))[at], "1\t", "0\t")
    forms = normal_form(types)
    cells = (cell for column in words for cell in (b"\t", forms[column]))
    return join(label, numerals(position), *cells)


def learn_gaps(examples: TokenizerCounts, frequencies: WordFrequencies) -> GapClassifier | None:
    rng, share = np.random.default_rng(0), min(1, MAX_EXAMPLES / max(examples.counts.sum(), 1))
    drawn = np.repeat(np.arange(len(examples.counts)), rng.binomial(examples.counts, share))
    label, rest = examples.strings[drawn].partition(b"\t")
    is_boundary = label.equal("1")
    if is_boundary.sum() < MIN_BOUNDARIES or is_boundary.all():
        return None
    position, rest = rest.partition(b"\t")
    words = []
    for _ in gap_features.OFFSETS:
        column, rest = rest.partition(b"\t")
        words.append(column)

    only_before_capitals = bool((first_classes(words[2]) == UPPER).mean() > 0.9)
    lower_case = Vocabulary()
    if only_before_capitals:
        is_lower = first_classes(frequencies.words) == LOWER
        capitalised = Vocabulary(frequencies.words).find(frequencies.words.mapped(str.capitalize))
        n_inside = np.hstack([frequencies.frequency - frequencies.n_first, 0])[capitalised]
        is_lower &= frequencies.frequency > n_inside
        lower_case.add(without_digits(frequencies.words[is_lower]))
    templates = tuple(gap_features.TEMPLATES)
    positions = ids(list(map(int, position.tolist())))
    types, numbers = concatenated(words).distinct()
    contexts = GapContexts(positions, types, numbers.reshape(len(words), -1))
    features = gap_features.features_of(contexts, lower_case, templates)
    classifier = _fit(features, ids(is_boundary), 2)
    threshold = HEADING_THRESHOLD if only_before_capitals else THRESHOLD
    max_words = int(MAX_LENGTH / is_boundary.mean())
    return GapClassifier(
        templates, classifier, lower_case, only_before_capitals, threshold, max_words
    )
