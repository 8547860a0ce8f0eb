"""Learn a tokenizer from the evidence of a corpus."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, ids, row_of
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.linear.regression import logistic_regression
from hmmtag.tokenizer.breaks import Breaker, BreakTemplates, may_end
from hmmtag.tokenizer.contractions import Contractions
from hmmtag.tokenizer.cuts import N_CUTS, CutTemplates, Cutter, exception_keys, guess_cuts
from hmmtag.tokenizer.evidence import CONTRACTION, FINAL, FIRST, GAP, INNER, Evidence, Facts
from hmmtag.tokenizer.learned import LearnedTokenizer
from hmmtag.tokenizer.units import Units, read_analyses

LEAST_CUTS = 50  # distinct chunks with a cut; from fewer, rules do better
MOST_EXAMPLES = 100_000  # of breaks and gaps; a larger corpus is sampled

_fit = partial(logistic_regression, epochs=4, rate=0.2, l2=0.001)


class _Seen(NamedTuple):
    """The distinct ways in which the corpus cut its chunks."""

    chunks: Spans
    analyses: Spans
    counts: Array
    is_final: Flags

    def only(self, flags: Flags) -> "_Seen":
        return _Seen(
            self.chunks[flags], self.analyses[flags], self.counts[flags], self.is_final[flags]
        )


def learn_tokenizer(evidence: Evidence | None) -> LearnedTokenizer | None:
    """Return None if the corpus hardly ever writes two words without a space."""
    if evidence is None:
        return None
    inner, final = evidence.of_kind(INNER), evidence.of_kind(FINAL)
    analyses = inner.strings + final.strings
    chunks = analyses.translated(lambda text: text.replace(" ", "").replace("\t", ""))
    if (chunks.sizes < analyses.sizes).sum() < LEAST_CUTS:
        return None
    is_final = np.arange(len(chunks)) >= len(inner.counts)
    seen = _Seen(chunks, analyses, np.append(inner.counts, final.counts), is_final)
    # A word that opens with a combining mark puts a cut inside a unit, where none can be.
    bounds, _ = read_analyses(analyses)
    seen = seen.only(np.diff(bounds) == Units(chunks).sizes)

    finals = Facts(seen.chunks[seen.is_final], seen.counts[seen.is_final])
    return LearnedTokenizer(
        cutter=_learn_cuts(seen),
        breaker=_learn_breaks(finals, evidence.of_kind(FIRST), evidence.of_kind(GAP)),
        contractions=_learn_contractions(evidence.of_kind(CONTRACTION), seen),
        evidence=evidence,
    )


def _learn_cuts(seen: _Seen) -> Cutter:
    """Fit the classifier, and list the commonest analysis of each chunk that it gets wrong."""
    templates, units = CutTemplates(), Units(seen.chunks)
    bounds, cuts = read_analyses(seen.analyses)
    at = units.doubtful()
    classifier = _fit(templates.describe(units, at, seen.is_final), ids(cuts[at]), N_CUTS)

    keys, key = exception_keys(seen.chunks, seen.is_final).distinct()
    is_wrong = guess_cuts(templates, classifier, units, seen.is_final) != cuts
    mistakes = np.bincount(key[row_of(bounds)], is_wrong)
    rows = np.flatnonzero(mistakes[key])
    votes = zip(
        keys[key[rows]].tolist(), seen.analyses[rows].tolist(), seen.counts[rows], strict=True
    )
    winners = {chunk: analysis for chunk, (analysis, _) in _winners(votes).items()}
    return Cutter(templates, classifier, Vocabulary(Spans.of(winners)), Spans.of(winners.values()))


def _learn_contractions(facts: Facts, seen: _Seen) -> Contractions:
    """Keep the tokens that are more often expanded than left whole."""
    votes = []
    for fact, count in zip(facts.strings.tolist(), facts.counts.tolist(), strict=True):
        token, _, words = fact.partition("\t")
        votes.append((token, words, count))
    left_whole: Counter[str] = Counter()
    if votes:
        for analysis, count in zip(seen.analyses.tolist(), seen.counts.tolist(), strict=True):
            for token in analysis.split(" "):
                left_whole[token] += count
    for token, _, count in votes:
        left_whole[token] -= count
    winners = _winners(votes).items()
    kept = {token: words for token, (words, count) in winners if count > left_whole[token]}
    return Contractions(Vocabulary(Spans.of(kept)), Spans.of(kept.values()))


def _winners(votes: Iterable[tuple[str, str, int]]) -> dict[str, tuple[str, int]]:
    """From (key, value, count), return each key's commonest value and its count."""
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    for key, value, count in votes:
        tallies[key][value] += count
    return {key: tally.most_common(1)[0] for key, tally in tallies.items()}


def _learn_breaks(finals: Facts, firsts: Facts, gaps: Facts) -> Breaker:
    """Tell breaks from gaps. A break pairs any final chunk with any first one, since the
    evidence keeps no order of sentences."""
    rng, templates = np.random.default_rng(0), BreakTemplates()
    n_finals = np.where(may_end(finals.strings), finals.counts, 0)
    share = min(1, MOST_EXAMPLES / max(n_finals.sum() + gaps.counts.sum(), 1))

    def drawn(count: Array) -> Array:
        return np.repeat(np.arange(len(count)), rng.binomial(count, share))

    final, gap = drawn(n_finals), drawn(gaps.counts)
    first = rng.choice(len(firsts.counts), len(final), p=firsts.counts / firsts.counts.sum())
    pairs = [pair.partition(" ") for pair in gaps.strings.tolist()]
    before = finals.strings[final] + Spans.of(left for left, _, _ in pairs)[gap]
    after = firsts.strings[first] + Spans.of(right for _, _, right in pairs)[gap]
    is_break = ids(np.arange(len(before)) < len(final))
    features = templates.before(before) | templates.after(after)
    return Breaker(templates, _fit(features, is_break, 2, least=1))
