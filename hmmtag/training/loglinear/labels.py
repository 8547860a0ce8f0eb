"""The labels that a log-linear tagger learns: its tags, or for entities their IOBES encoding."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    NO_TAG,
    Array,
    Flags,
    Ids,
    argsort_descending,
    ids,
    shifted,
    unique_inverse,
)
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


class LabelEncoding(NamedTuple):
    """The labels of a corpus, and the tags that a model writes for them."""

    names: list[str]  # of the labels
    tags: list[str]
    label_tags: Ids  # the tag that each label is written as
    gold: Ids  # each word's label, or -1


class _EntityLabel(NamedTuple):
    """An IOBES label."""

    type: int  # of the entity, or -1 outside any
    role: int
    is_adjacent: bool  # to another entity of its type, which IOB1 and IOE1 write differently


def encode_labels(tags: list[str], gold: Ids, bounds: Ids, scheme: str | None) -> LabelEncoding:
    """Encode gold tags as labels. Ill-formed tags are read as conlleval does, and become legal."""
    if not scheme:
        return LabelEncoding(tags, tags, ids(np.arange(len(tags))), gold)
    spans = SpanTags(tags, scheme)
    role, is_adjacent = _roles(spans, gold, bounds, scheme)
    shape = len(spans.types) + 1, len(ROLE_LETTERS), 2
    keys, of_word = unique_inverse(
        np.ravel_multi_index((spans.type[gold] + 1, role, is_adjacent), shape)
    )
    distinct = np.transpose(np.unravel_index(keys, shape)).tolist()
    seen = [_EntityLabel(kind - 1, role_id, bool(flag)) for kind, role_id, flag in distinct]
    labels = _complete_labels({seen[k] for k in np.unique(of_word[gold != NO_TAG])}, spans, scheme)

    def name(label: _EntityLabel) -> str:
        return "O" if label.type < 0 else f"{ROLE_LETTERS[label.role]}-{spans.types[label.type]}"

    by_frequency = argsort_descending(np.bincount(gold[gold != NO_TAG], minlength=len(tags)))
    tag = {label: _output_tag(label, spans, scheme, by_frequency) for label in labels}
    ordered = sorted(labels, key=lambda label: (tag[label], name(label), label))
    output_tags = sorted(set(tag.values()))
    number = ids([ordered.index(label) if label in labels else NO_TAG for label in seen])
    return LabelEncoding(
        names=list(map(name, ordered)),
        tags=output_tags,
        label_tags=ids([output_tags.index(tag[label]) for label in ordered]),
        gold=np.where(_is_unknown(gold, role, bounds), NO_TAG, number[of_word]),
    )


def _output_tag(label: _EntityLabel, spans: SpanTags, scheme: str, by_frequency: Array) -> str:
    """Return the corpus's most frequent tag for a label, or spell one as the corpus would."""
    of_type: list[int] = by_frequency[spans.type[by_frequency] == label.type].tolist()
    if label.type < 0:
        return next((spans.tags[k] for k in of_type if spans.tags[k] != "_"), "_")
    letter = TOUCHING[scheme] if label.is_adjacent else SCHEMES[scheme][label.role]
    example = spans.spellings[of_type[0]]
    assert example
    matching = (spans.tags[k] for k in of_type if spans.role[k] == ROLES[letter])
    return next(matching, example.with_letter(letter))


def _roles(spans: SpanTags, gold: Ids, bounds: Ids, scheme: str) -> tuple[Array, Flags]:
    """Return each word's IOBES role, and `_EntityLabel.is_adjacent`."""
    start, end, _ = spans.entities(gold, bounds)
    role = np.where(spans.role[gold] == OUTSIDE, OUTSIDE, INSIDE)
    role[end - 1] = END
    role[start] = np.where(end - start == 1, SINGLE, BEGIN)
    is_adjacent = np.zeros(len(gold), bool)
    if scheme == "IOB1":
        is_adjacent[start] = spans.same_type(shifted(gold, bounds, -1, -1), gold)[start]
    if scheme == "IOE1":
        is_adjacent[end - 1] = spans.same_type(gold, shifted(gold, bounds, 1, -1))[end - 1]
    return role, is_adjacent


def _is_unknown(gold: Ids, role: Array, bounds: Ids) -> Flags:
    """Flag the words without a tag, and the entities beside them, whose extent is unknown."""
    is_untagged = gold == NO_TAG
    is_beside = shifted(is_untagged, bounds, -1, 0) + shifted(is_untagged, bounds, 1, 0) > 0
    return np.asarray(is_untagged | (is_beside & (role != OUTSIDE)))


def _complete_labels(seen: set[_EntityLabel], spans: SpanTags, scheme: str) -> set[_EntityLabel]:
    """Add the labels that let an entity have any length that the corpus's tags can express."""
    labels = set(seen)
    for kind in range(len(spans.types)):
        labels.add(_EntityLabel(kind, SINGLE, False))
        longer = {_EntityLabel(kind, role, False) for role in (BEGIN, INSIDE, END)}
        if scheme in (*TOUCHING, "IO") or _EntityLabel(kind, END, False) in seen:
            labels |= longer
    return labels
