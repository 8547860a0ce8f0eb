"""The table of models. A new one needs a class, and a place here."""

from hmmtag.core.fields import Fields, require
from hmmtag.core.schemes import SpanTags
from hmmtag.models.about import About
from hmmtag.models.base import Model
from hmmtag.models.hmm.additive import Additive
from hmmtag.models.hmm.interpolated import Interpolated
from hmmtag.models.hmm.tables import Tables
from hmmtag.models.loglinear.crf import Crf
from hmmtag.models.loglinear.maxent import MaxEnt
from hmmtag.models.loglinear.memm import Memm

MODELS: list[type[Model]] = [Interpolated, Additive, Tables, MaxEnt, Memm, Crf]


def model_types() -> list[str]:
    return list(dict.fromkeys(each.type for each in MODELS))


def load_model(fields: Fields) -> Model:
    """Build the model of the first class that fits a file."""
    fields.choice("type", model_types())
    fitting = next(each for each in MODELS if each.fits(fields))
    model = fitting.load(fields, About.load(fields))
    are_spans = not model.about.scheme or SpanTags(model.tags).types
    require(are_spans, "its tags do not fit its scheme")
    return model
