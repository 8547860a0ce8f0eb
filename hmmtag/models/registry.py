"""The table of models. A new one needs a class, and a place here."""

from collections.abc import Iterator
from importlib import import_module

from hmmtag.core.fields import Fields, require
from hmmtag.core.schemes import SpanTags
from hmmtag.models.base import Model
from hmmtag.models.metadata import Metadata

# They go by name, so that tagging with the first imports none of the others.
MODELS = [
    "hmmtag.models.hmm.interpolated.Interpolated",
    "hmmtag.models.hmm.additive.Additive",
    "hmmtag.models.hmm.tables.Tables",
    "hmmtag.models.loglinear.maxent.MaxEnt",
    "hmmtag.models.loglinear.memm.Memm",
    "hmmtag.models.loglinear.crf.Crf",
]


def model_classes() -> Iterator[type[Model]]:
    for path in MODELS:
        module, _, name = path.rpartition(".")
        yield getattr(import_module(module), name)


def load_model(fields: Fields) -> Model:
    """Build the model of the first class that fits a file."""
    fitting = next((each for each in model_classes() if each.fits(fields)), None)
    if not fitting:
        raise fields.not_one_of("type", dict.fromkeys(each.type for each in model_classes()))
    model = fitting.load(fields, Metadata.load(fields))
    are_spans = not model.metadata.scheme or SpanTags(model.tags).types
    require(are_spans, "its tags do not fit its scheme")
    return model
