"""Learn cuts, sentence ends and contractions from a corpus that shows its spacing."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, flags_at, ids, row_of
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear.regression import logistic_regression
from hmmtag.tokenizer.evidence import CHOICE, CONTRACTION, FINAL, FIRST, GAP, INNER, Evidence, Facts
from hmmtag.tokenizer.learned import LearnedTokenizer
from hmmtag.tokenizer.sentences.breaks import Breaker, BreakTemplates, may_end
from hmmtag.tokenizer.units import Units, are_readable, read_analyses, without_cuts
from hmmtag.tokenizer.words import contractions
from hmmtag.tokenizer.words.contractions import Chooser, Context, Contractions
from hmmtag.tokenizer.words.cuts import N_CUTS, CutTemplates, Cutter, exception_keys, guess_cuts

MIN_CUTS = 50  # distinct chunks with a cut; from fewer, rules do better
MAX_EXAMPLES = 100_000  # of breaks and gaps; a larger corpus is sampled
MIN_CLITICS = 0.03  # the share of chunks that are cut between letters, for it to learn such cuts
MIN_CHOICES = 2  # of a token's rarer reading, for its context to decide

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


def learn_classifiers(evidence: Evidence) -> LearnedTokenizer | None:
    """Return None if the corpus hardly ever writes two words without a space."""
    inner, final = evidence.of_kind(INNER), evidence.of_kind(FINAL)
    analyses = inner.strings + final.strings
    chunks = without_cuts(analyses)
    if (chunks.sizes < analyses.sizes).sum() < MIN_CUTS:
        return None
    is_final = np.arange(len(chunks)) >= len(inner.counts)
    seen = _Seen(chunks, analyses, np.append(inner.counts, final.counts), is_final)
    seen = seen.only(are_readable(analyses))

    finals = Facts(seen.chunks[seen.is_final], seen.counts[seen.is_final])
    return LearnedTokenizer(
        cutter=_learn_cuts(seen),
        breaker=_learn_breaks(finals, evidence.of_kind(FIRST), evidence.of_kind(GAP)),
        contractions=_learn_contractions(evidence, seen),
    )


def _learn_cuts(seen: _Seen) -> Cutter:
    """Fit the classifier, and list the commonest analysis of each chunk that it gets wrong."""
    units, (bounds, cuts) = Units(seen.chunks), read_analyses(seen.analyses)
    is_out_of_reach = (cuts > 0) & ~flags_at(units.doubtful(), len(units))
    templates = CutTemplates(
        within_letters=int(is_out_of_reach.sum()) > MIN_CLITICS * len(seen.chunks)
    )
    _, at, features = templates.questions(units, seen.is_final)
    classifier = _fit(features, ids(cuts[at]), N_CUTS)

    keys, key = exception_keys(seen.chunks, seen.is_final).distinct()
    is_wrong = guess_cuts(templates, classifier, units, seen.is_final) != cuts
    mistakes = np.bincount(key[row_of(bounds)], is_wrong)
    rows = np.flatnonzero(mistakes[key])
    votes = zip(
        keys[key[rows]].tolist(), seen.analyses[rows].tolist(), seen.counts[rows], strict=True
    )
    winners = {chunk: analysis for chunk, (analysis, _) in _winners(votes).items()}
    return Cutter(templates, classifier, Vocabulary(Spans.of(winners)), Spans.of(winners.values()))


def _learn_contractions(evidence: Evidence, seen: _Seen) -> Contractions:
    """Keep the tokens that are more often expanded than left whole, and those in doubt."""
    facts, votes = evidence.of_kind(CONTRACTION), []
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
    winners = _winners(votes)
    n_rarer = {token: min(count, left_whole[token]) for token, (_, count) in winners.items()}
    chooser = _learn_chooser(evidence.of_kind(CHOICE), n_rarer)
    doubtful = set(chooser.tokens.tolist() if chooser else ())
    kept = {
        token: words
        for token, (words, count) in winners.items()
        if count > left_whole[token] or token in doubtful
    }
    for token, words in list(kept.items()):  # any may open a sentence
        capitalised = token[0].upper() + token[1:]
        if token not in doubtful and not left_whole[capitalised]:
            kept.setdefault(capitalised, words[0].upper() + words[1:])
    return Contractions(Vocabulary(Spans.of(kept)), Spans.of(kept.values()), chooser)


def _learn_chooser(facts: Facts, n_rarer: dict[str, int]) -> Chooser | None:
    rows = [fact.split("\t") for fact in facts.strings.tolist()]
    is_used = [len(row) == 4 and n_rarer.get(row[2], 0) >= MIN_CHOICES for row in rows]
    if not any(is_used):
        return None
    used = np.repeat(np.arange(len(rows)), facts.counts * is_used)
    labels, *context = map(Spans.of, zip(*(rows[k] for k in used), strict=True))
    templates, tokens = tuple(contractions.TEMPLATES), Vocabulary(context[1])
    features = contractions.describe(Context(*context), templates)
    return Chooser(tokens, templates, _fit(features, ids(labels.equal("1")), 2, least=1))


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
    share = min(1, MAX_EXAMPLES / max(n_finals.sum() + gaps.counts.sum(), 1))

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
