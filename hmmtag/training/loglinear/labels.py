"""The labels that a log-linear model learns. Entities become IOBES, which marks their ends."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Array, Flags, Ids, ids, largest_first, numbered, shifted
from hmmtag.core.schemes import (
    BEGIN,
    END,
    INSIDE,
    OUTSIDE,
    ROLE_LETTERS,
    ROLES,
    SCHEMES,
    SINGLE,
    TOUCHING,
    SpanTags,
)


class Labelling(NamedTuple):
    names: list[str]
    tags: list[str]
    label_tags: Ids  # the tag that each label is written as
    gold: Ids  # each word's label, or -1


class _Label(NamedTuple):
    type: int  # of the entity, or -1 outside any
    role: int
    touches: bool  # another entity of its type, in a scheme that marks only that


def label_words(tags: list[str], gold: Ids, bounds: Ids, scheme: str | None) -> Labelling:
    """Stray tags are read by the CoNLL rule, so every gold sequence becomes a legal one."""
    if not scheme:
        return Labelling(tags, tags, ids(np.arange(len(tags))), gold)
    spans = SpanTags(tags)
    role, touches = _roles(spans, gold, bounds, scheme)
    shape = len(spans.types) + 1, len(ROLE_LETTERS), 2
    keys, of_word = numbered(np.ravel_multi_index((spans.type[gold] + 1, role, touches), shape))
    distinct = np.transpose(np.unravel_index(keys, shape)).tolist()
    seen = [_Label(kind - 1, place, bool(flag)) for kind, place, flag in distinct]
    labels = _completed({seen[k] for k in np.unique(of_word[gold != NO_TAG])}, spans, scheme)

    def name(label: _Label) -> str:
        return "O" if label.type < 0 else f"{ROLE_LETTERS[label.role]}-{spans.types[label.type]}"

    commonest = largest_first(np.bincount(gold[gold != NO_TAG], minlength=len(tags)))
    tag = {label: _written(label, spans, scheme, commonest) for label in labels}
    ordered = sorted(labels, key=lambda label: (tag[label], name(label), label))
    written = sorted(set(tag.values()))
    number = ids([ordered.index(label) if label in labels else NO_TAG for label in seen])
    return Labelling(
        names=list(map(name, ordered)),
        tags=written,
        label_tags=ids([written.index(tag[label]) for label in ordered]),
        gold=np.where(_is_unknown(gold, role, bounds), NO_TAG, number[of_word]),
    )


def _written(label: _Label, spans: SpanTags, scheme: str, commonest: Array) -> str:
    """Return the corpus's commonest tag for a label, or spell one as the corpus would."""
    own: list[int] = commonest[spans.type[commonest] == label.type].tolist()
    if label.type < 0:
        return next((spans.tags[k] for k in own if spans.tags[k] != "_"), "_")
    letter = TOUCHING[scheme] if label.touches else SCHEMES[scheme][label.role]
    example = spans.spellings[own[0]]
    assert example
    fitting = (spans.tags[k] for k in own if spans.role[k] == ROLES[letter])
    return next(fitting, example.with_letter(letter))


def _roles(spans: SpanTags, gold: Ids, bounds: Ids, scheme: str) -> tuple[Array, Flags]:
    start, end, _ = spans.entities(gold, bounds)
    role = np.where(spans.role[gold] == OUTSIDE, OUTSIDE, INSIDE)
    role[end - 1] = END
    role[start] = np.where(end - start == 1, SINGLE, BEGIN)
    touches = np.zeros(len(gold), bool)
    if scheme == "IOB1":
        touches[start] = spans.same_type(shifted(gold, bounds, -1, -1), gold)[start]
    if scheme == "IOE1":
        touches[end - 1] = spans.same_type(gold, shifted(gold, bounds, 1, -1))[end - 1]
    return role, touches


def _is_unknown(gold: Ids, role: Array, bounds: Ids) -> Flags:
    """Flag the words without a tag, and the entities beside them, whose extent is unknown."""
    is_untagged = gold == NO_TAG
    is_beside = shifted(is_untagged, bounds, -1, False) | shifted(is_untagged, bounds, 1, False)
    return np.asarray(is_untagged | (is_beside & (role != OUTSIDE)))


def _completed(seen: set[_Label], spans: SpanTags, scheme: str) -> set[_Label]:
    """Let an entity have any length that the corpus's tags can write."""
    labels = set(seen)
    for kind in range(len(spans.types)):
        labels.add(_Label(kind, SINGLE, False))
        longer = {_Label(kind, role, False) for role in (BEGIN, INSIDE, END)}
        if scheme in TOUCHING or _Label(kind, END, False) in seen:
            labels |= longer
    return labels
