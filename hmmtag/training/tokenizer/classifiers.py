"""Training of the classifiers of splits, sentence boundaries and multiword tokens."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, flags_at, ids, row_of
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear.regression import logistic_regression
from hmmtag.tokenizer.counts import CountKind, TokenizerCounts
from hmmtag.tokenizer.graphemes import Graphemes, read_segmentations
from hmmtag.tokenizer.sentences import boundary_classifier
from hmmtag.tokenizer.sentences.boundary_classifier import BoundaryClassifier, may_end
from hmmtag.tokenizer.tokenizer import LearnedTokenizer
from hmmtag.tokenizer.words import multiword, split_classifier
from hmmtag.tokenizer.words.multiword import MultiwordClassifier, MultiwordContext, MultiwordTokens
from hmmtag.tokenizer.words.split_classifier import SplitClassifier, SplitTemplates
from hmmtag.training.tokenizer.counting import are_well_formed, without_splits

MIN_SPLITS = 50  # distinct strings with a split; from fewer, rules do better
MAX_EXAMPLES = 100_000  # for the boundary classifier; a larger corpus is sampled
MIN_CLITICS = 0.03  # the share of strings with a split between letters, to learn such splits
MIN_AMBIGUOUS = 2  # of a token's rarer reading, for its context to decide

_fit = partial(logistic_regression, epochs=4, rate=0.2, l2=0.001)


class _Segmentations(NamedTuple):
    """The distinct segmentations of a corpus's strings, with their counts."""

    strings: Spans
    segmentations: Spans
    counts: Array
    is_final: Flags


def learn_classifiers(counts: TokenizerCounts) -> LearnedTokenizer | None:
    """Return None if the corpus hardly ever writes two words without a space."""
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
        multiword=_learn_multiword_tokens(counts, seen),
    )


def _learn_splits(seen: _Segmentations) -> SplitClassifier:
    """Fit the classifier, and list the commonest segmentation of each string that it gets wrong."""
    graphemes, (bounds, splits) = Graphemes(seen.strings), read_segmentations(seen.segmentations)
    is_in_run = (splits > 0) & ~flags_at(graphemes.candidate_splits(), len(graphemes))
    has_clitics = int(is_in_run.sum()) > MIN_CLITICS * len(seen.strings)
    templates = SplitTemplates(within_letters=has_clitics)
    _, at, features = templates.candidates(graphemes, seen.is_final)
    classifier = _fit(features, ids(splits[at]), split_classifier.N_SPLIT_TYPES)

    keys, key = split_classifier.exception_keys(seen.strings, seen.is_final).distinct()
    is_wrong = templates.predict(classifier, graphemes, seen.is_final) != splits
    mistakes = np.bincount(key[row_of(bounds)], is_wrong)
    rows = np.flatnonzero(mistakes[key])
    wrong_keys = keys[key[rows]].tolist()
    votes = zip(wrong_keys, seen.segmentations[rows].tolist(), seen.counts[rows], strict=True)
    best = {string: segmentation for string, (segmentation, _) in _commonest(votes).items()}
    exceptions = Vocabulary(Spans.of(best))
    return SplitClassifier(templates, classifier, exceptions, Spans.of(best.values()))


def _learn_multiword_tokens(counts: TokenizerCounts, seen: _Segmentations) -> MultiwordTokens:
    """Keep the tokens that are more often expanded than left whole, and the ambiguous ones."""
    examples, votes = counts.of_kind(CountKind.MULTIWORD), []
    for example, count in zip(examples.strings.tolist(), examples.counts.tolist(), strict=True):
        token, _, words = example.partition("\t")
        votes.append((token, words, count))
    left_whole: Counter[str] = Counter()
    if votes:
        for text, count in zip(seen.segmentations.tolist(), seen.counts.tolist(), strict=True):
            for token in text.split(" "):
                left_whole[token] += count
    for token, _, count in votes:
        left_whole[token] -= count
    best = _commonest(votes)
    n_rarer = {token: min(count, left_whole[token]) for token, (_, count) in best.items()}
    classifier = _learn_ambiguous(counts, n_rarer)
    ambiguous = set(classifier.tokens.tolist() if classifier else ())
    kept = {
        token: words
        for token, (words, count) in best.items()
        if count > left_whole[token] or token in ambiguous
    }
    for token, words in list(kept.items()):  # any may open a sentence
        capitalised = token[0].upper() + token[1:]
        if token not in ambiguous and not left_whole[capitalised]:
            kept.setdefault(capitalised, words[0].upper() + words[1:])
    return MultiwordTokens(Vocabulary(Spans.of(kept)), Spans.of(kept.values()), classifier)


def _learn_ambiguous(counts: TokenizerCounts, rarer: dict[str, int]) -> MultiwordClassifier | None:
    examples = counts.of_kind(CountKind.AMBIGUOUS)
    rows = [example.split("\t") for example in examples.strings.tolist()]
    is_used = [len(row) == 4 and rarer.get(row[2], 0) >= MIN_AMBIGUOUS for row in rows]
    if not any(is_used):
        return None
    used = np.repeat(np.arange(len(rows)), examples.counts * is_used)
    labels, *context = map(Spans.of, zip(*(rows[k] for k in used), strict=True))
    templates, tokens = tuple(multiword.TEMPLATES), Vocabulary(context[1])
    features = multiword.features_of(MultiwordContext(*context), templates)
    classifier = _fit(features, ids(labels.equal("1")), 2, min_count=1)
    return MultiwordClassifier(tokens, templates, classifier)


def _commonest(votes: Iterable[tuple[str, str, int]]) -> dict[str, tuple[str, int]]:
    """From (key, value, count), return each key's commonest value and its count."""
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    for key, value, count in votes:
        tallies[key][value] += count
    return {key: tally.most_common(1)[0] for key, tally in tallies.items()}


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
