"""Estimate a chain from the count table, by Witten-Bell interpolation or by adding alpha."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    Array,
    Floats,
    Ids,
    bounds_of,
    ids,
    normalized,
    numbered,
    tally,
    totals,
)
from hmmtag.inference.lattice import DENSE_CELLS, Backoff, Chain
from hmmtag.models.hmm.counts import Counts

STRENGTH = 6  # of Witten-Bell: the lower order counts this often for each distinct outcome


class _Level(NamedTuple):
    """Contexts of one length, with the counts of the tags that follow them."""

    parent: Array  # of each context, as a row of the level before
    context: Array
    tag: Array
    number: Floats

    def merged(self, parent: Array, width: int) -> "_Level":
        """Return the level before, whose contexts have the parents `parent`."""
        return _level(parent, self.parent[self.context], self.tag, self.number, width)

    def emptied(self) -> "_Level":
        return _Level(self.parent, self.context[:0], self.tag[:0], self.number[:0])


def _level(parent: Array, context: Array, tag: Array, count: Floats, width: int) -> _Level:
    keys, count = tally(context.astype(np.int64) * width + tag, count)
    return _Level(parent, *np.divmod(keys, width), count)


def _levels(counts: Counts, state: Ids, tag_of: Ids) -> tuple[list[_Level], Array]:
    """Count what follows each tag, state, and (state, tag before). Return the last ones' keys."""
    edge, width = len(counts.tags), len(counts.tags) + 1
    followed, first = counts.after >= 0, counts.before == edge
    whole = followed & (counts.before >= 0)
    pairs, pair = numbered(state[whole] * np.int64(width) + counts.before[whole])
    by_pair = _level(pairs // width, pair, counts.after[whole], counts.number[whole], width)
    partly = followed & ~whole
    by_state = _level(
        tag_of,
        np.concatenate([by_pair.parent[by_pair.context], state[partly], counts.before[first]]),
        np.concatenate([by_pair.tag, counts.after[partly], counts.tag[first]]),
        np.concatenate([by_pair.number, counts.number[partly], counts.number[first]]),
        width,
    )
    return [by_state.merged(np.arange(width) == edge, width), by_state, by_pair], pairs


def _chain(
    unigram: Floats,
    levels: list[_Level],
    pseudocount: Callable[[_Level], Array],
    pairs: Array,
    entry: Array | float,
) -> Chain:
    """Stack levels into P(tag | context) = (count + extra * P(tag | parent)) / (total + extra)."""
    width, tag_of = len(unigram), ids(levels[1].parent)
    # Two roots: the second serves the first word, where the sentence cannot end.
    roots = np.stack([normalized(unigram), np.append(normalized(unigram[:-1]), 0)])
    first = bounds_of([2, *(len(level.parent) for level in levels)])
    parent, keep, rows, own = [np.zeros(2)], [np.zeros(2)], [], []
    for k, level in enumerate(levels):
        extra = pseudocount(level)
        total = totals(level.context, level.number, len(level.parent)) + extra
        parent.append(level.parent + first[k])
        keep.append(np.divide(extra, total, out=np.ones(len(total)), where=total > 0))
        rows.append(level.context + first[k + 1])
        own.append(level.number / total[level.context])
    row, tag = np.concatenate(rows), ids(np.concatenate([level.tag for level in levels]))
    step = Backoff(
        np.empty((min(first[-1], max(2, DENSE_CELLS // width)), width)),
        ids(np.concatenate(parent)),
        np.concatenate(keep),
        bounds_of(np.bincount(row, minlength=first[-1])),
        tag,
        np.concatenate(own),
    )
    step.dense[:2] = roots
    for low, high in zip(*np.minimum([first[1:-1], first[2:]], len(step.dense)), strict=True):
        np.multiply(
            step.dense[step.parent[low:high]], step.keep[low:high, None], step.dense[low:high]
        )
        flat = slice(step.bounds[low], step.bounds[high])
        step.dense[row[flat], tag[flat]] += step.own[flat]

    link = np.broadcast_to(np.arange(first[2], first[3], dtype="i4")[:, None], (len(tag_of), width))
    if len(levels) == 3:
        link = link.copy()
        link.ravel()[pairs] = np.arange(first[3], first[4])
    return Chain(tag_of, step, np.broadcast_to(entry, link.shape), link)


def _unigram(counts: Counts) -> Floats:
    ends = counts.number[counts.after == len(counts.tags)].sum()
    return np.append(totals(counts.tag, counts.number, len(counts.tags)), ends)


def _witten_bell(level: _Level) -> Floats:
    return STRENGTH * totals(level.context, np.minimum(level.number, 1), len(level.parent))


def interpolated_chain(counts: Counts, order: int, state: Ids, tag_of: Ids, share: Floats) -> Chain:
    """Back off from (tag before last, last state) to the last state, its tag, and nothing.

    state  the state of each row of `counts`
    share  P(state | its tag)
    """
    levels, pairs = _levels(counts, state, tag_of)
    levels = levels[: order + 1] if order else [level.emptied() for level in levels[:2]]
    is_split = len(tag_of) > len(counts.tags) + 1
    entry = _entry(counts, state, tag_of, share) if is_split else 1.0
    return _chain(_unigram(counts) + 0.5, levels, _witten_bell, pairs, entry)


def _entry(counts: Counts, state: Ids, tag_of: Ids, share: Floats) -> Floats:
    """Return P(state | its tag, last tag), backed off to P(state | its tag)."""
    width, known = len(counts.tags) + 1, counts.before >= 0
    keys, seen = tally(state[known] * width + counts.before[known], counts.number[known])
    context = tag_of[keys // width] * width + keys % width
    extra = STRENGTH * totals(context, np.minimum(seen, 1), width * width)
    total = totals(context, seen, width * width) + extra
    keep = np.divide(extra, total, out=np.ones(len(total)), where=total > 0)
    entry: Floats = keep.reshape(width, width)[tag_of] * share[:, None]
    entry.ravel()[keys] += seen / total[context]
    return entry


def additive_chain(counts: Counts, order: int, alpha: float) -> Chain:
    """P(tag | context) = (count + alpha) / (total + alpha * outcomes), with no backing off."""
    edge = len(counts.tags)
    (by_tag, by_state, by_pair), pairs = _levels(counts, counts.tag, ids(np.arange(edge + 1)))
    used = (by_state.context == edge) | (order == 1) if order else by_state.context < 0
    by_state = _Level(by_state.parent, *(column[used] for column in by_state[1:]))
    levels = [by_tag.emptied(), by_state, by_pair][: max(order + 1, 2)]

    def pseudocount(level: _Level) -> Array:
        return alpha * np.where(level.parent == edge, edge, edge + 1)

    return _chain(
        np.ones(edge + 1) if order else _unigram(counts) + alpha, levels, pseudocount, pairs, 1.0
    )
