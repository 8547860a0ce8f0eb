"""The registry of model classes. A new model needs a class, and an entry here."""

from collections.abc import Iterator
from pkgutil import resolve_name

from hmmtag.core.fields import Fields, require
from hmmtag.models.base import Model
from hmmtag.models.metadata import Metadata

# They are given by name, so that tagging with the first imports none of the others.
MODELS = [
    "hmmtag.models.hmm.interpolated.InterpolatedHmm",
    "hmmtag.models.hmm.additive.AdditiveHmm",
    "hmmtag.models.hmm.tables.TableHmm",
    "hmmtag.models.loglinear.taggers.MaxEnt",
    "hmmtag.models.loglinear.taggers.Memm",
    "hmmtag.models.loglinear.taggers.Crf",
]


def model_classes() -> Iterator[type[Model]]:
    return map(resolve_name, MODELS)


def load_model(fields: Fields) -> Model:
    """Build the model of the first class that matches a file."""
    matching = next((each for each in model_classes() if each.matches(fields)), None)
    if not matching:
        raise fields.not_one_of("type", dict.fromkeys(each.type for each in model_classes()))
    model = matching.load(fields, Metadata.load(fields))
    are_spans = not model.metadata.scheme or model.tag_set.spans().types
    require(are_spans, "its tags do not fit its scheme")
    return model
