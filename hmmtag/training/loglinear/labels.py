"""The labels that a log-linear model learns. Entities become IOBES, which marks their ends."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Ids, ids, shifted
from hmmtag.core.schemes import BEGIN, END, INSIDE, OUTSIDE, SINGLE, SpanTags

_PREFIXES = {"IOB1": "OIIII", "IOB2": "OBIIB", "IOBES": "OBIES", "BILOU": "OBILU"}  # by role


class Labels(NamedTuple):
    names: list[str]
    tags: list[str]
    label_tags: Ids  # the tag that each label is written as
    gold: Ids  # each word's label, or -1


def labels_of(tags: list[str], gold: Ids, bounds: Ids, scheme: str | None) -> Labels:
    """Stray tags are read by the CoNLL rule, so every gold sequence becomes a legal one."""
    if not scheme:
        return Labels(tags, tags, ids(np.arange(len(tags))), gold)
    spans = SpanTags(tags)
    start, end, _ = spans.entities(gold, bounds)
    role = np.where(spans.role[gold] == OUTSIDE, OUTSIDE, INSIDE)
    role[end - 1], role[start] = END, np.where(end - start == 1, SINGLE, BEGIN)
    # Only IOB1 writes an entity differently when it touches one of its own type.
    touches = np.zeros(len(gold), bool)
    touches[start] = (scheme == "IOB1") & (
        spans.type[shifted(gold, bounds, -1, -1)] == spans.type[gold]
    )[start]
    shape = len(spans.types) + 1, 5, 2
    code = np.ravel_multi_index((spans.type[gold] + 1, role, touches), shape)
    # Beside a word without a tag, an entity's extent is unknown.
    is_unknown = gold == NO_TAG
    is_unknown |= (role != OUTSIDE) & (
        shifted(is_unknown, bounds, -1, 0) | shifted(is_unknown, bounds, 1, 0)
    )

    possible = np.zeros(shape, bool)
    possible.ravel()[code[gold != NO_TAG]] = True
    is_long = possible[1:, END, 0] | (scheme == "IOB1")
    possible[1:, SINGLE, 0], possible[1:, BEGIN:SINGLE, 0] = True, is_long[:, None]
    named = []
    for kind, place, touching in np.argwhere(possible):
        outside = "O" if "O" in tags else "_"
        suffix = f"-{spans.types[kind - 1]}" if kind else ""
        tag = ("B" if touching else _PREFIXES[scheme][place]) + suffix if kind else outside
        named.append(
            (tag, "OBIES"[place] + suffix, np.ravel_multi_index((kind, place, touching), shape))
        )
    written, names, codes = zip(*sorted(named), strict=True)
    label, tags = np.zeros(possible.size, np.int32), sorted(set(written))
    label[list(codes)] = np.arange(len(codes))
    return Labels(
        list(names),
        tags,
        ids([tags.index(tag) for tag in written]),
        np.where(is_unknown, NO_TAG, label[code]),
    )
