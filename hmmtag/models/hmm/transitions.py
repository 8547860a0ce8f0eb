"""Estimate a chain of order 0, 1 or 2 from the count table.

A large tag set has too many contexts to list each one's probabilities. So a context keeps only
what it has seen, and leaves the rest to a shorter one, its parent:

    pair   (tag before last, last state)
    state  the last state
    tag    its tag
    root   nothing. A second root serves the first word, where the sentence cannot end
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Floats, Ids, bounds_of, ids, numbered, tally, totals
from hmmtag.inference._backoff import fill_dense
from hmmtag.inference.lattice import Backoff, Chain
from hmmtag.models.hmm.counts import Counts, final_counts
from hmmtag.models.hmm.smoothing import laplace, laplace_rows, witten_bell

DENSE_CELLS = 1 << 20  # so much of the transition matrix is worked out in advance


class Level(NamedTuple):
    """The contexts of one length, with an entry for each (context, next tag) that was seen."""

    parent: Array  # of each context, among those of the level before
    context: Array
    tag: Array
    counts: Floats

    @staticmethod
    def of(parent: Array, context: Array, tag: Array, count: Floats, width: int) -> Level:
        keys, count = tally(context.astype(np.int64) * width + tag, count)
        context = keys // width
        return Level(parent, context, keys - context * width, count)

    def only(self, entries: Array | slice) -> Level:
        return Level(self.parent, self.context[entries], self.tag[entries], self.counts[entries])

    def totals(self) -> Floats:
        return totals(self.context, self.counts, len(self.parent))

    def distinct(self) -> Floats:
        """How many outcomes each context had. One with a count below 1 counts that much."""
        return totals(self.context, np.minimum(self.counts, 1), len(self.parent))


class Levels(NamedTuple):
    by_tag: Level
    by_state: Level
    by_pair: Level
    pairs: Array  # of each context of `by_pair`: state * (K + 1) + tag before


class Estimate(NamedTuple):
    """P(tag | context) = own + keep * P(tag | parent)"""

    level: Level
    own: Floats  # of each entry
    keep: Floats  # of each context


def interpolated_chain(
    counts: Counts, order: int, state: Ids, tag_of: Ids, strength: float, unigram_alpha: float
) -> Chain:
    """Interpolate each level with the one before. `state` is that of each row of `counts`."""
    levels = _count_levels(counts, state, tag_of)
    if order == 0:
        estimates = [_inherited(levels.by_tag), _inherited(levels.by_state)]
    else:
        estimates = [
            _interpolated(levels.by_tag, strength),
            _interpolated(levels.by_state, strength),
        ]
    if order == 2:
        estimates.append(_interpolated(levels.by_pair, strength))
    return _chain(_roots(_unigram_counts(counts), unigram_alpha), estimates, levels.pairs)


def additive_chain(counts: Counts, order: int, alpha: float) -> Chain:
    """Estimate the contexts of one length alone. Beneath them, all tags are equally likely."""
    K = len(counts.tags)
    levels = _count_levels(counts, counts.tag, ids(np.arange(K + 1)))
    roots, estimates = _roots(np.zeros(K + 1), 1), [_inherited(levels.by_tag)]
    if order == 0:
        roots = _roots(_unigram_counts(counts), alpha)
        estimates.append(_inherited(levels.by_state))
    elif order == 1:
        estimates.append(_additive(levels.by_state, K, alpha))
    else:  # only the first word has a history of one
        first_words = levels.by_state.only(levels.by_state.context == K)
        estimates += [_additive(first_words, K, alpha), _additive(levels.by_pair, K, alpha)]
    return _chain(roots, estimates, levels.pairs)


def state_entries(
    counts: Counts, state: Ids, tag_of: Ids, share: Floats, strength: float
) -> Floats:
    """Return (states, K + 1) P(state | its tag, last tag), interpolated with `share`, which is
    P(state | its tag)."""
    width, is_known = len(counts.tags) + 1, counts.before >= 0
    keys, count = tally(state[is_known] * width + counts.before[is_known], counts.count[is_known])
    seen_state, last_tag = np.divmod(keys, width)
    # A context is (tag, last tag), and its outcomes are that tag's states.
    contexts, context = numbered(tag_of[seen_state] * width + last_tag)
    estimate = _interpolated(Level(contexts // width, context, seen_state, count), strength)
    keep = np.ones((width, width))
    keep.ravel()[contexts] = estimate.keep
    entry: Floats = keep[tag_of] * share[:, None]
    entry[seen_state, last_tag] += estimate.own
    return entry


def _count_levels(counts: Counts, state: Ids, tag_of: Ids) -> Levels:
    """Count the tags that follow each pair, then each state, then each tag."""
    boundary, width = counts.boundary, counts.boundary + 1
    is_followed = counts.after >= 0
    is_whole = is_followed & (counts.before >= 0)
    pairs, pair = numbered(state[is_whole] * np.int64(width) + counts.before[is_whole])
    by_pair = Level.of(pairs // width, pair, counts.after[is_whole], counts.count[is_whole], width)

    # A state also counts where the word before it has no tag, and the boundary is a state too.
    is_partial, is_first = is_followed & ~is_whole, counts.before == boundary
    contexts = by_pair.parent[by_pair.context], state[is_partial], counts.before[is_first]
    tags = by_pair.tag, counts.after[is_partial], counts.tag[is_first]
    count = by_pair.counts, counts.count[is_partial], counts.count[is_first]
    by_state = Level.of(
        tag_of, np.concatenate(contexts), np.concatenate(tags), np.concatenate(count), width
    )

    root = np.where(np.arange(width) == boundary, 1, 0)
    by_tag = Level.of(root, tag_of[by_state.context], by_state.tag, by_state.counts, width)
    return Levels(by_tag, by_state, by_pair, pairs)


def _unigram_counts(counts: Counts) -> Floats:
    """Count each tag, and last the ends of sentences."""
    return np.append(totals(counts.tag, counts.count, len(counts.tags)), final_counts(counts).sum())


def _roots(unigram: Floats, alpha: float) -> Floats:
    first_word = np.append(laplace_rows(unigram[:-1], alpha), 0)
    return np.stack([laplace_rows(unigram, alpha), first_word])


def _inherited(level: Level) -> Estimate:
    """Leave everything to the parents."""
    return Estimate(level.only(slice(0)), np.zeros(0), np.ones(len(level.parent)))


def _interpolated(level: Level, strength: float) -> Estimate:
    """Witten-Bell is a sum of what the count gives and what the parent gives: take them apart."""
    total, distinct, at = level.totals(), level.distinct(), level.context
    own = witten_bell(level.counts, total[at], distinct[at], lower=0, strength=strength)
    keep = witten_bell(0, total, distinct, lower=1, strength=strength)
    return Estimate(level, own, keep)


def _additive(level: Level, K: int, alpha: float) -> Estimate:
    """Laplace is a sum too: of the count's share, and of all that is added, spread evenly."""
    outcomes = np.where(level.parent == K, K, K + 1)  # no sentence ends before its first word
    total, added = level.totals(), alpha * outcomes
    own = level.counts / (total + added)[level.context]
    keep = laplace(0, total, outcomes=1, alpha=added)  # all the outcomes as one
    return Estimate(level, own, keep)


def _chain(roots: Floats, estimates: list[Estimate], pairs: Array) -> Chain:
    """Number the contexts of all levels, from the roots up, and link each state to its own."""
    sizes = [len(roots), *(len(estimate.keep) for estimate in estimates)]
    first = bounds_of(sizes)  # context of the roots, the tags, the states and the pairs
    tag_of, width = ids(estimates[1].level.parent), roots.shape[1]
    link = np.broadcast_to(ids(np.arange(first[2], first[3]))[:, None], (len(tag_of), width))
    if len(estimates) == 3:  # a pair that was never seen leaves the path in its state's context
        link = link.copy()
        link.ravel()[pairs] = np.arange(first[3], first[4])
    transition = _backoff(roots, estimates, first)
    return Chain(tag_of, transition, entry=np.broadcast_to(1.0, link.shape), link=link)


def _backoff(roots: Floats, estimates: list[Estimate], first: Ids) -> Backoff:
    parents, rows = [np.zeros(len(roots))], []
    for k, estimate in enumerate(estimates):
        parents.append(estimate.level.parent + first[k])
        rows.append(estimate.level.context + first[k + 1])
    row, n_rows, width = np.concatenate(rows), first[-1], roots.shape[1]
    matrix = Backoff(
        dense=np.empty((min(n_rows, max(len(roots), DENSE_CELLS // width)), width)),
        parent=ids(np.concatenate(parents)),
        keep=np.concatenate([np.zeros(len(roots)), *(estimate.keep for estimate in estimates)]),
        bounds=bounds_of(np.bincount(row, minlength=n_rows)),
        columns=ids(np.concatenate([estimate.level.tag for estimate in estimates])),
        own=np.concatenate([estimate.own for estimate in estimates]),
    )
    matrix.dense[: len(roots)] = roots
    fill_dense(matrix, len(roots))
    return matrix
