"""Learn the segmenter from the spacing that a corpus records.

The evidence is a tally of facts, each a letter and a string:

    c, f  the analysis of a chunk that is inside a sentence, or final
    i     a sentence's first chunk
    g     two chunks, with a space between, where a sentence might have ended and did not
    m     a contraction and its words, between tabs
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from hmmtag.arrays import Array, Flags, bounds_of, ids, row_of
from hmmtag.corpus.batch import SPACE, WORD, Batch
from hmmtag.corpus.characters import composed, plain
from hmmtag.corpus.strings import Spans, Vocabulary, join
from hmmtag.models.linear import Linear
from hmmtag.models.segmenter import (
    Evidence,
    Segmenter,
    Units,
    closing_features,
    cut_features,
    exception_keys,
    may_end,
    opening_features,
    read_analyses,
)
from hmmtag.training.classifier import fit_classifier

MOST_EXAMPLES = 100_000  # of breaks and gaps; a larger corpus is sampled


def _runs(pieces: Spans, is_last: Flags) -> Spans:
    """Join consecutive pieces, up to each last one."""
    text, last = join(pieces), np.flatnonzero(is_last)
    return Spans(text.data, np.append(0, text.end[last])[:-1], text.end[last])


def observe(batch: Batch) -> Evidence | None:
    if batch.glue is None or batch.surface is None or not len(batch):
        return None
    glue, words = batch.glue.copy(), batch.words
    glue[batch.bounds[1:] - 1] = SPACE
    ends_token = glue != WORD
    token, forms = bounds_of(ends_token)[:-1], batch.surface[ends_token]
    several = np.flatnonzero(np.bincount(token) > 1)
    spelt = Vocabulary()
    is_contraction = np.zeros(len(forms), bool)
    is_contraction[several] = spelt.add(forms[several]) != spelt.add(
        _runs(words, ends_token)[several]
    )
    expansions = _runs(join(b"\t", words), ends_token)[is_contraction]

    # A contraction is one piece; any other multiword token is cut into its words.
    kept = ends_token | ~is_contraction[token]
    whole = np.flatnonzero(is_contraction[token] & ends_token)
    pieces, glue = words.replaced(whole, batch.surface[whole])[kept], glue[kept]
    analyses = _runs(join(pieces, Spans.of(["", " ", "\t"])[glue]), glue == SPACE)
    chunks = _runs(pieces, glue == SPACE)
    bounds = bounds_of(glue == SPACE)[bounds_of(kept)[batch.bounds]]
    is_final = np.zeros(len(chunks), bool)
    is_final[bounds[1:] - 1] = True
    spaces = bounds_of(join(chunks).data == ord(" "))
    is_plain = spaces[chunks.end] == spaces[chunks.start]  # a word may hold a space; a chunk cannot
    gaps = np.flatnonzero(may_end(chunks) & ~is_final & is_plain & np.roll(is_plain, -1))

    facts = Vocabulary()
    found = [
        facts.add(join(Spans.of("cf")[ids(is_final)], analyses)[is_plain]),
        facts.add(join(b"i", chunks[bounds[:-1]])),
        facts.add(join(b"g", chunks[gaps], b" ", chunks[gaps + 1])),
        facts.add(join(b"m", forms[is_contraction], expansions)),
    ]
    return Evidence(
        join(composed(facts.spans).translated(plain)), np.bincount(np.concatenate(found))
    )


def fit_segmenter(evidence: Evidence) -> Segmenter | None:
    """Return None if the corpus hardly ever writes two words without a space."""
    kind = evidence.facts.data[evidence.facts.start]
    facts = Spans(evidence.facts.data, evidence.facts.start + 1, evidence.facts.end)

    def having(letters: bytes) -> tuple[Spans, Array]:
        chosen = np.isin(kind, list(letters))
        return facts[chosen], evidence.number[chosen]

    analyses, number = having(b"cf")
    is_final = kind[np.isin(kind, list(b"cf"))] == ord("f")
    chunks = analyses.translated(lambda text: text.replace(" ", "").replace("\t", ""))
    if (chunks.sizes < analyses.sizes).sum() < 50:
        return None
    bounds, cuts = read_analyses(analyses)
    units = Units(chunks)
    if not np.array_equal(bounds, units.bounds):  # a word opens with a mark, so leave its chunk out
        odd = np.flatnonzero(np.isin(kind, list(b"cf")))[np.diff(bounds) != np.diff(units.bounds)]
        kept = np.delete(np.arange(len(kind)), odd)
        fitted = fit_segmenter(Evidence(evidence.facts[kept], evidence.number[kept]))
        return fitted and fitted._replace(evidence=evidence)
    at = units.doubtful()
    classifier = fit_classifier(
        cut_features(units, at, is_final), cuts[at], 3, epochs=4, rate=0.2, l2=0.001
    )
    closers = chunks[is_final], number[is_final]
    breaks = _fit_breaks(*closers, *having(b"i"), *having(b"g"))
    nothing = Vocabulary(), Spans.of([])
    segmenter = Segmenter(classifier, breaks, *nothing, *nothing, evidence)

    keys = Vocabulary()
    key = keys.add(exception_keys(chunks, is_final))
    differs = np.bincount(key[row_of(bounds)], segmenter.guess_cuts(units, is_final) != cuts) > 0
    rivals = np.flatnonzero(differs[key])
    votes = zip(
        keys.spans[key[rivals]].tolist(), analyses[rivals].tolist(), number[rivals], strict=True
    )
    exceptions, cut_as = _winners(votes)

    contractions, counts = having(b"m")
    pairs = [fact.partition("\t") for fact in contractions.tolist()]
    expanded = [(form, words, n) for (form, _, words), n in zip(pairs, counts, strict=True)]
    left_whole: Counter[str] = Counter()
    if expanded:
        for analysis, n in zip(analyses.tolist(), number.tolist(), strict=True):
            for token in analysis.split(" "):
                left_whole[token] += n
        for form, _, n in expanded:
            left_whole[form] -= n
    forms, expansions = _winners(expanded, left_whole)
    return segmenter._replace(
        exceptions=exceptions, analyses=cut_as, contractions=forms, expansions=expansions
    )


def _winners(
    votes: Iterable[tuple[str, str, int]], against: Counter[str] | None = None
) -> tuple[Vocabulary, Spans]:
    """Return the keys and the commonest value of each, unless more votes are `against` it."""
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    for key, value, n in votes:
        tallies[key][value] += n
    best = {key: tally.most_common(1)[0] for key, tally in tallies.items()}
    won = {key: value for key, (value, n) in best.items() if not against or n > against[key]}
    return Vocabulary(Spans.of(won)), Spans.of(won.values())


def _fit_breaks(
    finals: Spans, n_finals: Array, firsts: Spans, n_firsts: Array, gaps: Spans, n_gaps: Array
) -> Linear:
    """Tell breaks from gaps. A break pairs any final chunk with any first one, since the
    evidence keeps no order of sentences."""
    rng, ends = np.random.default_rng(0), may_end(finals)
    n_finals = np.where(ends, n_finals, 0)
    share = min(1, MOST_EXAMPLES / max(n_finals.sum() + n_gaps.sum(), 1))

    def drawn(number: Array) -> Array:
        return np.repeat(np.arange(len(number)), rng.binomial(number, share))

    last, gap = drawn(n_finals), drawn(n_gaps)
    first = rng.choice(len(firsts), len(last), p=n_firsts / n_firsts.sum())
    halves = Spans.of(half for pair in gaps.tolist() for half in pair.partition(" ")[::2])
    left, right = finals[last] + halves[2 * gap], firsts[first] + halves[2 * gap + 1]
    is_break = ids(np.arange(len(left)) < len(last))
    return fit_classifier(
        closing_features(left) | opening_features(right),
        is_break,
        2,
        epochs=4,
        rate=0.2,
        l2=0.001,
        least=1,
    )
