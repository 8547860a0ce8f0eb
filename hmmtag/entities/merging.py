"""The merging of entities from several sources, of which the earlier wins where they overlap."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Floats, Ids, ids
from hmmtag.core.columns import Prediction
from hmmtag.core.schemes import Entities
from hmmtag.entities.spans import with_entities


class FoundEntities(NamedTuple):
    """The entities of one source, none of which overlap."""

    entities: Entities
    types: list[str]
    confidence: Floats

    @staticmethod
    def certain(entities: Entities, types: list[str]) -> "FoundEntities":
        return FoundEntities(entities, types, np.ones(len(entities.start)))

    @staticmethod
    def of(prediction: Prediction, bounds: Ids) -> "FoundEntities":
        spans = prediction.tag_set.spans()
        entities = spans.entities(prediction.tags, bounds)
        if prediction.confidence is None:
            return FoundEntities.certain(entities, spans.types)
        return FoundEntities(entities, spans.types, entities.minimum(prediction.confidence))


def merged(
    prediction: Prediction,
    bounds: Ids,
    stronger: Sequence[FoundEntities],
    weaker: Sequence[FoundEntities],
) -> Prediction:
    """Add entities to a prediction. One that overlaps a stronger one is dropped whole."""
    if not stronger and not weaker:
        return prediction
    own = FoundEntities.of(prediction, bounds)
    sources = [*stronger, own, *weaker]
    types = list(dict.fromkeys(kind for source in (own, *sources) for kind in source.types))
    is_free, added, confidences = np.ones(bounds[-1], bool), [], []
    for source in sources:
        is_kept = source.entities.minimum(is_free)
        kept = source.entities.at(is_kept)
        is_free[kept.words()[0]] = False
        if source is not own:
            added.append(kept._replace(type=ids(list(map(types.index, source.types)))[kept.type]))
            confidences.append(source.confidence[is_kept])
    # A weaker entity can overlap one of the prediction's only if a stronger one has displaced that.
    return with_entities(
        prediction, bounds, Entities.joined(added), types, np.concatenate(confidences)
    )
