"""Write entities back as tags, in the scheme and the spelling of a model."""

import numpy as np

from hmmtag.core.arrays import Flags, Floats, Ids, flags_at, ids
from hmmtag.core.schemes import BEGIN, END, INSIDE, SCHEMES, SINGLE, TOUCHING, Entities, SpanTags
from hmmtag.core.spellings import NO_TYPE, OUTSIDE_TAGS, Spelling
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.core.tagging import Tagging

TOUCHES = SINGLE + 1  # one more role: the word that parts two entities of one type


def longest_first(found: Entities) -> Entities:
    """Of those that overlap keep the longest, and of those the first."""
    is_taken, kept = bytearray(int(found.end.max(initial=0))), []
    order = np.lexsort([found.start, found.start - found.end])
    for k, start, end in np.column_stack([order, found.start[order], found.end[order]]).tolist():
        if not any(is_taken[start:end]):
            is_taken[start:end] = b"\1" * (end - start)
            kept.append(k)
    return found.at(ids(kept))


def overruled(
    tagging: Tagging, bounds: Ids, new: Entities, types: list[str], sure: Floats
) -> Tagging:
    """Mark new entities, which are so `sure`. An old one that they overlap goes whole.

    `types` opens with those of the model's own tags.
    """
    if not len(new.start):
        return tagging
    spans, (new_words, owner) = SpanTags(tagging.tag_set.names), new.words()
    old = spans.entities(tagging.tags, bounds)
    old_words, old_owner = old.words()
    is_in_new = flags_at(new_words, bounds[-1])
    is_overlapped = flags_at(old_owner[is_in_new[old_words]], len(old.start))
    entities = Entities.joined([old.at(~is_overlapped), new])

    names, tags = Vocabulary(Spans.of(spans.tags)), tagging.tags.copy()
    outside = next((tag for tag in (*OUTSIDE_TAGS, "0") if tag in spans.tags), "O")
    tags[old_words] = names.add(Spans.of([outside]))
    assert tagging.tag_set.scheme
    written = _tags(entities, bounds, _spellings(spans, types), tagging.tag_set.scheme)
    tags[entities.words()[0]] = names.add(written)

    confidence = None if tagging.confidence is None else tagging.confidence.copy()
    if confidence is not None:
        dropped = old_words[is_overlapped[old_owner]]
        confidence[dropped] = 1 - confidence[dropped]
        confidence[new_words] = sure[owner]
    return Tagging(tagging.tag_set._replace(names=names.tolist()), tags, confidence)


def _spellings(spans: SpanTags, types: list[str]) -> list[Spelling]:
    """Return a tag of each type. That of a new type is spelt like the others."""
    own = {each.type: each for each in spans.spellings if each}
    typed = (each for each in own.values() if each.type != NO_TYPE)
    example = next(typed, Spelling("B-X", 0, "X"))
    return [own.get(kind) or example.with_type(kind) for kind in types]


def _tags(entities: Entities, bounds: Ids, spellings: list[Spelling], scheme: str) -> Spans:
    """Return the tag of each word of the entities, in turn."""
    words, owner = entities.words()
    is_first, is_last = words == entities.start[owner], words == entities.end[owner] - 1
    role = np.select([is_first & is_last, is_first, is_last], [SINGLE, BEGIN, END], INSIDE)
    start, end, kind = entities
    if scheme == "IOB1":
        role[is_first & _meet(start, end, kind, bounds)[owner]] = TOUCHES
    if scheme == "IOE1":
        role[is_last & _meet(end, start, kind, bounds)[owner]] = TOUCHES
    letters = SCHEMES[scheme] + TOUCHING.get(scheme, "")
    table = Spans.of(spelling.with_letter(each) for spelling in spellings for each in letters)
    return table[kind[owner] * len(letters) + role]


def _meet(edge: Ids, other_edge: Ids, kind: Ids, bounds: Ids) -> Flags:
    """Flag the entities whose edge is the other edge of one of their type, inside a sentence."""
    kind_at = np.full(bounds[-1] + 1, -1)
    kind_at[other_edge] = kind
    kind_at[bounds] = -1
    return np.equal(kind_at[edge], kind)
