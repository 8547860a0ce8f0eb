"""Generate tagged sentences from a model."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from hmmtag.core.arrays import ids
from hmmtag.core.batch import Batch
from hmmtag.core.columns import Prediction
from hmmtag.core.errors import Error, warn
from hmmtag.core.options import WriteOptions, check_integer
from hmmtag.formats.registry import output_named
from hmmtag.formats.writer import Writer, serialize
from hmmtag.pipeline.pipeline import Pipeline

BATCH_SENTENCES = 1000
DEFAULT_LENGTH = 20  # words, unless the user or the model says


def sample(pipeline: Pipeline, n: int, length: int | None = None, seed: int = 0) -> Iterator[Batch]:
    """Yield n tagged sentences in batches. `length` serves a model whose sentences have no end."""
    check_integer("--seed", seed, 0)
    name, model = pipeline.name, pipeline.model.generative
    if not model:
        problem = f"a {pipeline.model.type} model gives no P(words), so it cannot generate any"
        raise Error.at(name, problem)
    if length and model.has_end:
        warn(name, "--length is ignored, since this model ends its own sentences")
    endless = model.sample(np.random.default_rng(seed), length or DEFAULT_LENGTH)
    for first in range(0, n, BATCH_SENTENCES):
        try:
            sentences = list(islice(endless, min(BATCH_SENTENCES, n - first)))
        except Error as error:
            raise Error.at(name, str(error)) from None
        batch = Batch.of([[word for word, _ in pairs] for pairs in sentences], name)
        tags = ids([tag for pairs in sentences for _, tag in pairs])
        yield batch.with_predictions(Prediction(model.tag_set, tags, np.ones(len(tags))))


def write_sample(
    pipeline: Pipeline, n: int, length: int | None, seed: int, output_format: str
) -> Iterator[bytes | memoryview]:
    model = pipeline.model
    if (
        model.generative
        and output_named(output_format).needs_entities
        and not model.metadata.scheme
    ):
        raise Error.at(pipeline.name, "its tags mark no entities")
    options, batches = WriteOptions(output_format), sample(pipeline, n, length, seed)
    writer = Writer(options)
    yield from writer.file(serialize(batch, options) for batch in batches)
    yield from writer.close()
