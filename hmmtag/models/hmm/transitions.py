"""Transition probabilities of order 0, 1 or 2, estimated as a back-off model.

A large tag set has too many contexts to list each one's probabilities. So a context stores only
the tags seen after it, and backs off to a shorter one, its parent. The levels are:

    pair   (tag before last, last state)
    state  the last state
    tag    its tag
    root   nothing. A second root serves the first word, where the sentence cannot end
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Floats,
    Ids,
    bounds_of,
    ids,
    sum_by_key,
    totals,
    unique_inverse,
)
from hmmtag.inference._backoff import fill_dense
from hmmtag.inference.lattice import Backoff, Chain
from hmmtag.models.hmm.counts import Counts, final_counts
from hmmtag.models.hmm.parameters import laplace, laplace_rows, witten_bell

MAX_DENSE_CELLS = 1 << 20  # of the transition matrix that are precomputed


class ContextCounts(NamedTuple):
    """The counts of one level of contexts, with an entry for each (context, next tag) seen."""

    parent: Array  # of each context, among those of the level before
    context: Array
    tag: Array
    counts: Floats

    @staticmethod
    def of(parent: Array, context: Array, tag: Array, count: Floats, width: int) -> ContextCounts:
        keys, count = sum_by_key(context.astype(np.int64) * width + tag, count)
        context = keys // width
        return ContextCounts(parent, context, keys - context * width, count)

    def subset(self, entries: Array | slice) -> ContextCounts:
        parent, context, tag, counts = self
        return ContextCounts(parent, context[entries], tag[entries], counts[entries])

    def totals(self) -> Floats:
        return totals(self.context, self.counts, len(self.parent))

    def distinct(self) -> Floats:
        """Count each context's distinct outcomes. One with a count below 1 adds that count."""
        return totals(self.context, np.minimum(self.counts, 1), len(self.parent))


class ContextHierarchy(NamedTuple):
    """The counts of every level above the roots, from the shortest contexts to the longest."""

    by_tag: ContextCounts
    by_state: ContextCounts
    by_pair: ContextCounts
    pairs: Array  # of each context of `by_pair`: state * (K + 1) + tag before


class LevelEstimate(NamedTuple):
    """The smoothed estimates of one level.

    P(tag | context) = discounted + backoff * P(tag | parent)
    """

    level: ContextCounts
    discounted: Floats  # of each entry
    backoff: Floats  # of each context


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
    """Estimate the contexts of one length alone. They back off to the uniform distribution."""
    K = len(counts.tags)
    levels = _count_levels(counts, counts.tag, ids(np.arange(K + 1)))
    roots, estimates = _roots(np.zeros(K + 1), 1), [_inherited(levels.by_tag)]
    if order == 0:
        roots = _roots(_unigram_counts(counts), alpha)
        estimates.append(_inherited(levels.by_state))
    elif order == 1:
        estimates.append(_additive(levels.by_state, K, alpha))
    else:  # only the first word has a history of one
        first_words = levels.by_state.subset(levels.by_state.context == K)
        estimates += [_additive(first_words, K, alpha), _additive(levels.by_pair, K, alpha)]
    return _chain(roots, estimates, levels.pairs)


def state_entries(
    counts: Counts, state: Ids, tag_of: Ids, prior: Floats, strength: float
) -> Floats:
    """Return (states, K + 1) P(state | its tag, last tag), interpolated with `prior`, which is
    P(state | its tag)."""
    width, is_known = len(counts.tags) + 1, counts.before >= 0
    keys = state[is_known] * width + counts.before[is_known]
    keys, count = sum_by_key(keys, counts.count[is_known])
    seen_state, last_tag = np.divmod(keys, width)
    # A context is (tag, last tag), and its outcomes are that tag's states.
    contexts, context = unique_inverse(tag_of[seen_state] * width + last_tag)
    estimate = _interpolated(ContextCounts(contexts // width, context, seen_state, count), strength)
    backoff = np.ones((width, width))
    backoff.ravel()[contexts] = estimate.backoff
    entry: Floats = backoff[tag_of] * prior[:, None]
    entry[seen_state, last_tag] += estimate.discounted
    return entry


def _count_levels(counts: Counts, state: Ids, tag_of: Ids) -> ContextHierarchy:
    """Count the tags that follow each pair, then each state, then each tag."""
    boundary, width = counts.boundary, counts.boundary + 1
    is_followed = counts.after >= 0
    is_trigram = is_followed & (counts.before >= 0)
    pairs, pair = unique_inverse(state[is_trigram] * np.int64(width) + counts.before[is_trigram])
    next_tag, trigram_count = counts.after[is_trigram], counts.count[is_trigram]
    by_pair = ContextCounts.of(pairs // width, pair, next_tag, trigram_count, width)

    # A state also counts where the word before it has no tag, and the boundary is a state too.
    is_bigram_only, is_first = is_followed & ~is_trigram, counts.before == boundary
    contexts = by_pair.parent[by_pair.context], state[is_bigram_only], counts.before[is_first]
    tags = by_pair.tag, counts.after[is_bigram_only], counts.tag[is_first]
    count = by_pair.counts, counts.count[is_bigram_only], counts.count[is_first]
    by_state = ContextCounts.of(
        tag_of, np.concatenate(contexts), np.concatenate(tags), np.concatenate(count), width
    )

    root = np.where(np.arange(width) == boundary, 1, 0)
    by_tag = ContextCounts.of(root, tag_of[by_state.context], by_state.tag, by_state.counts, width)
    return ContextHierarchy(by_tag, by_state, by_pair, pairs)


def _unigram_counts(counts: Counts) -> Floats:
    """Count each tag, and last the ends of sentences."""
    return np.append(totals(counts.tag, counts.count, len(counts.tags)), final_counts(counts).sum())


def _roots(unigram: Floats, alpha: float) -> Floats:
    first_word = np.hstack([laplace_rows(unigram[:-1], alpha), 0])
    return np.stack([laplace_rows(unigram, alpha), first_word])


def _inherited(level: ContextCounts) -> LevelEstimate:
    """Back off entirely, so that each context has its parent's distribution."""
    return LevelEstimate(level.subset(slice(0)), np.zeros(0), np.ones(len(level.parent)))


def _interpolated(level: ContextCounts, strength: float) -> LevelEstimate:
    """Split the Witten-Bell estimate into the count's term and the parent's weight."""
    total, distinct, at = level.totals(), level.distinct(), level.context
    discounted = witten_bell(level.counts, total[at], distinct[at], lower=0, strength=strength)
    backoff = witten_bell(0, total, distinct, lower=1, strength=strength)
    return LevelEstimate(level, discounted, backoff)


def _additive(level: ContextCounts, K: int, alpha: float) -> LevelEstimate:
    """Split the Laplace estimate into the count's term and the uniform distribution's weight."""
    outcomes = np.where(level.parent == K, K, K + 1)  # no sentence ends before its first word
    total, added = level.totals(), alpha * outcomes
    discounted = level.counts / (total + added)[level.context]
    backoff = laplace(0, total, outcomes=1, alpha=added)  # all the outcomes as one
    return LevelEstimate(level, discounted, backoff)


def _chain(roots: Floats, estimates: list[LevelEstimate], pairs: Array) -> Chain:
    """Number the contexts of all levels, from the roots up, and link each state to its context."""
    sizes = [len(roots), *(len(estimate.backoff) for estimate in estimates)]
    first = bounds_of(sizes)  # context of the roots, the tags, the states and the pairs
    tag_of, width = ids(estimates[1].level.parent), roots.shape[1]
    link = np.broadcast_to(ids(np.arange(first[2], first[3]))[:, None], (len(tag_of), width))
    if len(estimates) == 3:  # a pair that was never seen leaves the path in its state's context
        link = link.copy()
        link.ravel()[pairs] = np.arange(first[3], first[4])
    transition = _backoff_matrix(roots, estimates, first)
    return Chain(tag_of, transition, entry=np.broadcast_to(1.0, link.shape), link=link)


def _backoff_matrix(roots: Floats, estimates: list[LevelEstimate], first: Ids) -> Backoff:
    parents, rows = [np.zeros(len(roots))], []
    for k, estimate in enumerate(estimates):
        parents.append(estimate.level.parent + first[k])
        rows.append(estimate.level.context + first[k + 1])
    row, n_rows, width = np.concatenate(rows), first[-1], roots.shape[1]
    matrix = Backoff(
        dense=np.empty((min(n_rows, max(len(roots), MAX_DENSE_CELLS // width)), width)),
        parent=ids(np.concatenate(parents)),
        weight=np.concatenate([np.zeros(len(roots)), *(each.backoff for each in estimates)]),
        bounds=bounds_of(np.bincount(row, minlength=n_rows)),
        columns=ids(np.concatenate([estimate.level.tag for estimate in estimates])),
        values=np.concatenate([estimate.discounted for estimate in estimates]),
    )
    matrix.dense[: len(roots)] = roots
    fill_dense(matrix, len(roots))
    return matrix
