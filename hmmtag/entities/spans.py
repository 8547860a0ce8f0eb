"""Write entity spans as tags, in the scheme and the spelling of a model."""

import numpy as np

from hmmtag.core.arrays import Flags, Floats, Ids, flags_at, ids, take
from hmmtag.core.columns import Prediction
from hmmtag.core.schemes import (
    BEGIN,
    END,
    INSIDE,
    NO_TYPE,
    OUTSIDE_TAGS,
    PERSON_TYPES,
    SCHEMES,
    SINGLE,
    TOUCHING,
    Entities,
    SpanTags,
    Spelling,
)
from hmmtag.core.strings.spans import Spans, Vocabulary

TOUCHES = SINGLE + 1  # one more role: the word at the boundary of two entities of one type


def are_people(spans: SpanTags) -> Flags:
    """Flag the entity types that are people."""
    return np.array([kind.lower() in PERSON_TYPES for kind in spans.types], bool)


def people_of(prediction: Prediction, bounds: Ids) -> Entities:
    spans = prediction.tag_set.spans()
    entities = spans.entities(prediction.tags, bounds)
    return entities.at(take(are_people(spans), entities.type))


def longest_first(found: Entities) -> Entities:
    """Resolve overlaps between entities: keep the longest, and among equals the first."""
    is_taken, kept = bytearray(int(found.end.max(initial=0))), []
    order = np.lexsort([found.start, found.start - found.end])
    for k, start, end in np.column_stack([order, found.start[order], found.end[order]]).tolist():
        if not any(is_taken[start:end]):
            is_taken[start:end] = b"\1" * (end - start)
            kept.append(k)
    return found.at(ids(kept))


def with_entities(
    prediction: Prediction, bounds: Ids, new: Entities, types: list[str], new_confidence: Floats
) -> Prediction:
    """Add entities to a prediction. An earlier entity that one of them overlaps is removed whole.

    `types` starts with those of the prediction's own tags.
    """
    if not len(new.start):
        return prediction
    spans, (new_words, owner) = prediction.tag_set.spans(), new.words()
    old = spans.entities(prediction.tags, bounds)
    old_words, old_owner = old.words()
    is_in_new = flags_at(new_words, bounds[-1])
    is_overlapped = flags_at(old_owner[is_in_new[old_words]], len(old.start))
    entities = Entities.joined([old.at(~is_overlapped), new])

    confidence = None if prediction.confidence is None else prediction.confidence.copy()
    if confidence is not None:
        dropped = old_words[is_overlapped[old_owner]]
        confidence[dropped] = 1 - confidence[dropped]
        confidence[new_words] = new_confidence[owner]
    return _retagged(prediction, bounds, old, entities, types)._replace(confidence=confidence)


def without_entities(prediction: Prediction, bounds: Ids, old: Entities) -> Prediction:
    """Remove some of a prediction's entities."""
    if not len(old.start):
        return prediction
    spans = prediction.tag_set.spans()
    entities = spans.entities(prediction.tags, bounds)
    kept = entities.at(~np.isin(entities.start, old.start))
    return _retagged(prediction, bounds, entities, kept, spans.types)


def _retagged(
    prediction: Prediction, bounds: Ids, old: Entities, new: Entities, types: list[str]
) -> Prediction:
    """Write the tags of the `new` entities in place of those of the `old`."""
    spans = prediction.tag_set.spans()
    names, tags = Vocabulary(Spans.of(spans.tags)), prediction.tags.copy()
    outside = next((tag for tag in (*OUTSIDE_TAGS, "0") if tag in spans.tags), "O")
    tags[old.words()[0]] = names.add(Spans.of([outside]))
    assert prediction.tag_set.scheme
    entity_tags = _tags(new, bounds, _spellings(spans, types), prediction.tag_set.scheme)
    tags[new.words()[0]] = names.add(entity_tags)
    return Prediction(
        prediction.tag_set._replace(names=names.tolist()), tags, prediction.confidence
    )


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
        role[is_first & _touch(start, end, kind, bounds)[owner]] = TOUCHES
    if scheme == "IOE1":
        role[is_last & _touch(end, start, kind, bounds)[owner]] = TOUCHES
    letters = SCHEMES[scheme] + TOUCHING.get(scheme, "")
    table = Spans.of(spelling.with_letter(each) for spelling in spellings for each in letters)
    return table[kind[owner] * len(letters) + role]


def _touch(edge: Ids, other_edge: Ids, kind: Ids, bounds: Ids) -> Flags:
    """Flag the entities whose edge is the other edge of one of their type, inside a sentence."""
    kind_at = np.full(bounds[-1] + 1, -1)
    kind_at[other_edge] = kind
    kind_at[bounds] = -1
    return np.equal(kind_at[edge], kind)
