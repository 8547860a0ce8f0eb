"""Training of the classifiers of splits and sentence boundaries."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, flags_at, ids, row_of
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear.regression import logistic_regression
from hmmtag.tokenizer.counts import CountKind, TokenizerCounts
from hmmtag.tokenizer.graphemes import Graphemes, read_segmentations
from hmmtag.tokenizer.sentences import boundary_classifier
from hmmtag.tokenizer.sentences.boundary_classifier import BoundaryClassifier, may_end
from hmmtag.tokenizer.tokenizer import LearnedTokenizer
from hmmtag.tokenizer.words import split_classifier
from hmmtag.tokenizer.words._contexts import split_contexts
from hmmtag.tokenizer.words._splits import candidate_splits
from hmmtag.tokenizer.words.enclitics import Enclitics
from hmmtag.tokenizer.words.prior import prior_splits_at
from hmmtag.tokenizer.words.split_classifier import SplitClassifier, SplitTemplates
from hmmtag.training.tokenizer.counting import are_well_formed, without_splits
from hmmtag.training.tokenizer.misspellings import without_misspellings
from hmmtag.training.tokenizer.multiword import learn_multiword_tokens

MIN_SPLITS = 50  # distinct strings with a split; from fewer, rules do better
MAX_EXAMPLES = 100_000  # for the boundary classifier; a larger corpus is sampled
MIN_CLITICS = 0.03  # the share of strings with a proclitic, to classify splits between letters
MIN_CONTESTED = 2  # distinct strings that depart from the prior in a context, to overrule it there

_fit = partial(logistic_regression, epochs=4, rate=0.2, l2=0.001)


class _Segmentations(NamedTuple):
    """The distinct segmentations of a corpus's strings, with their counts."""

    strings: Spans
    segmentations: Spans
    counts: Array
    is_final: Flags


def learn_classifiers(counts: TokenizerCounts) -> LearnedTokenizer | None:
    """Return None if the corpus hardly ever writes two words without a space."""
    counts = without_misspellings(counts)
    inner, final = counts.of_kind(CountKind.INNER), counts.of_kind(CountKind.FINAL)
    segmentations = inner.strings + final.strings
    strings = without_splits(segmentations)
    if (strings.sizes < segmentations.sizes).sum() < MIN_SPLITS:
        return None
    kept = np.flatnonzero(are_well_formed(segmentations))
    is_final = kept >= len(inner.counts)
    frequency = np.append(inner.counts, final.counts)
    seen = _Segmentations(strings[kept], segmentations[kept], frequency[kept], is_final)
    return LearnedTokenizer(
        split_classifier=_learn_splits(seen),
        boundary_classifier=_learn_boundaries(counts, seen),
        multiword=learn_multiword_tokens(counts),
    )


def _learn_splits(seen: _Segmentations) -> SplitClassifier:
    """Fit the classifier, and list the commonest segmentation of each string that it gets wrong."""
    graphemes, (bounds, splits) = Graphemes(seen.strings), read_segmentations(seen.segmentations)
    is_in_run = (splits > 0) & ~flags_at(candidate_splits(graphemes), len(graphemes))
    is_early = 2 * np.arange(len(graphemes)) < (graphemes.firsts + graphemes.ends)[graphemes.string]
    has_clitics = int((is_in_run & is_early).sum()) > MIN_CLITICS * len(seen.strings)
    contested = _contested_contexts(graphemes, candidate_splits(graphemes, has_clitics), splits)
    templates = SplitTemplates(
        within_letters=has_clitics,
        contested=contested,
        enclitics=Enclitics.learn(graphemes, splits),
    )
    _, at, features = templates.candidates(graphemes, seen.is_final)
    classifier = _fit(features, ids(splits[at]), split_classifier.N_SPLIT_TYPES)

    keys, key = split_classifier.exception_keys(seen.strings, seen.is_final).distinct()
    is_wrong = templates.predict(classifier, graphemes, seen.is_final) != splits
    mistakes = np.bincount(key[row_of(bounds)], is_wrong)
    rows = np.flatnonzero(mistakes[key])
    wrong_keys = keys[key[rows]].tolist()
    votes = zip(wrong_keys, seen.segmentations[rows].tolist(), seen.counts[rows], strict=True)
    best = _commonest(votes)
    exceptions = Vocabulary(Spans.of(best))
    return SplitClassifier(templates, classifier, exceptions, Spans.of(best.values()))


def _contested_contexts(graphemes: Graphemes, at: Array, splits: Bytes) -> Vocabulary:
    """Return the contexts in which the corpus's `splits` are evidence against the prior."""
    departures = at[splits[at] != prior_splits_at(graphemes, at)]
    contexts, context = split_contexts(graphemes, departures).distinct()
    return Vocabulary(contexts[np.bincount(context) >= MIN_CONTESTED])


def _commonest(votes: Iterable[tuple[str, str, int]]) -> dict[str, str]:
    """From (key, value, count), return each key's commonest value."""
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    for key, value, count in votes:
        tallies[key][value] += count
    return {key: tally.most_common(1)[0][0] for key, tally in tallies.items()}


def _learn_boundaries(counts: TokenizerCounts, seen: _Segmentations) -> BoundaryClassifier:
    """The counts keep no order of sentences, so a boundary pairs a final string with any first."""
    firsts, gaps = counts.of_kind(CountKind.FIRST), counts.of_kind(CountKind.NON_BOUNDARY)
    finals = seen.strings[seen.is_final]
    rng = np.random.default_rng(0)
    n_finals = np.where(may_end(finals), seen.counts[seen.is_final], 0)
    share = min(1, MAX_EXAMPLES / max(n_finals.sum() + gaps.counts.sum(), 1))

    def drawn(count: Array) -> Array:
        return np.repeat(np.arange(len(count)), rng.binomial(count, share))

    final, gap = drawn(n_finals), drawn(gaps.counts)
    first = rng.choice(len(firsts.counts), len(final), p=firsts.counts / firsts.counts.sum())
    pairs = [pair.partition(" ") for pair in gaps.strings.tolist()]
    before = finals[final] + Spans.of(left for left, _, _ in pairs)[gap]
    after = firsts.strings[first] + Spans.of(right for _, _, right in pairs)[gap]
    is_boundary = ids(np.arange(len(before)) < len(final))
    features = boundary_classifier.features_of(before, boundary_classifier.CLOSING)
    features |= boundary_classifier.features_of(after, boundary_classifier.OPENING)
    return BoundaryClassifier(_fit(features, is_boundary, 2, min_count=1))
