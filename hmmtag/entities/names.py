"""Names that are also ordinary words, as `Pip`, which a document shows by their capitals."""

from collections.abc import Callable

import numpy as np

from hmmtag.core.arrays import Array, Flags, Floats, flags_at, ids, is_any, nonzero, row_of
from hmmtag.core.batch import Batch
from hmmtag.core.columns import Prediction
from hmmtag.core.schemes import OUTSIDE, Entities
from hmmtag.core.strings.spans import Spans
from hmmtag.entities.document_words import DocumentWords
from hmmtag.entities.spans import are_people, with_entities
from hmmtag.models.base import Model

MIN_SHARE = 0.25  # of a word's contexts, that must suggest a person
MAX_ASKED = 20  # of its sentences, that are tagged again
# An unknown word with the shape of a name, so that only the context determines its tag.
PLACEHOLDER = "Ԙԙԙԙԙ"


def with_capitalised_names(
    prediction: Prediction,
    words: DocumentWords,
    may_be_name: Flags,
    model: Model,
    tag: Callable[[Batch], Prediction],
) -> Prediction:
    """Give one entity type to each word that its document always capitalises.

    A model goes by the ordinary word. So it `tag`s the sentences again with an unknown name in its
    place, and both answers vote. A word that it took for no name before can only be a person.
    """
    batch, spans = words.batch, prediction.tag_set.spans()
    if not is_any(words.is_always_capitalised):
        return prediction
    entities = spans.entities(prediction.tags, batch.bounds)
    is_in_longer = flags_at(entities.at(entities.end - entities.start > 1).words()[0], len(batch))
    at = nonzero(words.is_always_capitalised & may_be_name & ~is_in_longer)
    at = at[words.in_training(model, at).may_be_names]
    at = at[words.count(at[spans.role[prediction.tags[at]] == OUTSIDE])[at] > 0]
    if not len(at):
        return prediction

    _, name = np.unique(words.key[at], return_inverse=True)
    own = _votes(prediction, at, name, spans.types)
    by_context = _votes_of_context(batch, at, name, spans.types, tag)
    votes = own + by_context
    winner = votes[:, :-1].argmax(axis=1)
    is_person = are_people(spans)[winner] & (by_context[np.arange(len(votes)), winner] >= MIN_SHARE)
    is_name = is_person | (own[:, :-1].sum(axis=1) >= 0.5 * own.sum(axis=1))

    share = votes[np.arange(len(votes)), winner] / votes.sum(axis=1)
    is_changed = is_name[name] & (spans.type[prediction.tags[at]] != winner[name])
    start, name = ids(at[is_changed]), name[is_changed]
    new = Entities(start, start + 1, ids(winner[name]))
    return with_entities(prediction, batch.bounds, new, spans.types, share[name])


def _votes_of_context(
    batch: Batch, at: Array, name: Array, types: list[str], tag: Callable[[Batch], Prediction]
) -> Floats:
    """Return the `_votes` for the words `at` some positions, if they were unknown names."""
    order = np.argsort(name, kind="stable")
    rank = np.arange(len(at)) - np.searchsorted(name[order], name[order])
    asked = order[rank < MAX_ASKED]
    masked = batch.replace(words=batch.words.replaced(at, Spans.repeated(PLACEHOLDER, len(at))))
    part, places = masked.subset(np.unique(row_of(batch.bounds)[at[asked]]))
    return _votes(tag(part), np.searchsorted(places, at[asked]), name[asked], types)


def _votes(prediction: Prediction, at: Array, name: Array, types: list[str]) -> Floats:
    """Return for each name the share of its mentions of each type, and last of those outside."""
    spans, width = prediction.tag_set.spans(), len(types) + 1
    kind = np.array([*map(types.index, spans.types), len(types)])[spans.type[prediction.tags[at]]]
    counts = np.bincount(name * width + kind, minlength=(name.max() + 1) * width).reshape(-1, width)
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))
