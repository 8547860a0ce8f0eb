"""Learn the segmenter from the spacing that a corpus records.

The evidence is a tally of facts, each a letter and a string:

    c, f  the analysis of a chunk that is inside a sentence, or final
    i     a sentence's first chunk
    g     two chunks, with a space between, where a sentence might have ended and did not
    m     a contraction and its words, between tabs
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial

import numpy as np

from hmmtag.core.arrays import Array, Flags, bounds_of, ids, row_of
from hmmtag.core.batch import SPACE, WORD, Batch
from hmmtag.core.characters import composed, plain
from hmmtag.core.strings import Spans, Vocabulary, join
from hmmtag.linear.adagrad import fit_classifier
from hmmtag.linear.classifier import Linear
from hmmtag.tokenizer.learned import (
    Evidence,
    Segmenter,
    Units,
    closing_features,
    cut_features,
    exception_keys,
    guess_cuts,
    may_end,
    opening_features,
    read_analyses,
)

LEAST_CUTS = 50  # distinct chunks with a cut; from fewer, rules do better
MOST_EXAMPLES = 100_000  # of breaks and gaps; a larger corpus is sampled


_fit = partial(fit_classifier, epochs=4, rate=0.2, l2=0.001)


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
    rows = np.flatnonzero((kind == ord("c")) | (kind == ord("f")))
    chunks = facts[rows].translated(lambda text: text.replace(" ", "").replace("\t", ""))
    if (chunks.sizes < facts[rows].sizes).sum() < LEAST_CUTS:
        return None
    # A word that opens with a combining mark puts a cut inside a unit, where none can be.
    fits = np.diff(read_analyses(facts[rows])[0]) == np.diff(Units(chunks).bounds)
    rows, chunks = rows[fits], chunks[fits]
    analyses, number, is_final = facts[rows], evidence.number[rows], kind[rows] == ord("f")

    def having(letter: str) -> tuple[Spans, Array]:
        return facts[kind == ord(letter)], evidence.number[kind == ord(letter)]

    return Segmenter(
        *_fit_cuts(chunks, analyses, number, is_final),
        _fit_breaks(chunks[is_final], number[is_final], *having("i"), *having("g")),
        *_contractions(*having("m"), analyses, number),
        evidence,
    )


def _fit_cuts(
    chunks: Spans, analyses: Spans, number: Array, is_final: Flags
) -> tuple[Linear, Vocabulary, Spans]:
    """Return the classifier, and the commonest analysis of each chunk that it gets wrong."""
    units, (bounds, cuts) = Units(chunks), read_analyses(analyses)
    at = units.doubtful()
    classifier = _fit(cut_features(units, at, is_final), ids(cuts[at]), 3)
    keys = Vocabulary()
    key = keys.add(exception_keys(chunks, is_final))
    mistakes = np.bincount(key[row_of(bounds)], guess_cuts(classifier, units, is_final) != cuts)
    rows = np.flatnonzero(mistakes[key])
    votes = zip(keys.spans[key[rows]].tolist(), analyses[rows].tolist(), number[rows], strict=True)
    return classifier, *_winners(votes)


def _contractions(
    facts: Spans, counts: Array, analyses: Spans, number: Array
) -> tuple[Vocabulary, Spans]:
    """Return the tokens that are more often expanded than left whole, and their words."""
    pairs = [fact.partition("\t") for fact in facts.tolist()]
    votes = [(form, words, n) for (form, _, words), n in zip(pairs, counts, strict=True)]
    left_whole: Counter[str] = Counter()
    for analysis, n in zip(analyses.tolist() if votes else (), number.tolist(), strict=False):
        for token in analysis.split(" "):
            left_whole[token] += n
    for form, _, n in votes:
        left_whole[form] -= n
    return _winners(votes, left_whole)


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
    return _fit(closing_features(left) | opening_features(right), is_break, 2, least=1)
