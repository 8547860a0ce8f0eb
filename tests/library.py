"""The commands' own functions, for tests in which the process is not the point."""

import json
import warnings
from functools import cache
from itertools import pairwise

from hmmtag import Tagger
from hmmtag.core.batch import Block
from hmmtag.core.layout import Layout, Reading
from hmmtag.decoding import DecodeOptions
from hmmtag.evaluation.report import Scoring
from hmmtag.formats.base import WriteOptions
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Pipeline
from hmmtag.storage.files import load, save
from hmmtag.tasks.evaluate import evaluate
from hmmtag.tasks.evaluate_predictions import evaluate_column
from hmmtag.tasks.likelihood import Likelihood, score_files
from hmmtag.tasks.tag import Job, tag_files
from hmmtag.tasks.train import train_files
from hmmtag.training.job import Training


def load_model(path):
    return load(str(path)).model


def save_model(model, path):
    save(Pipeline.of(model), str(path))


def tagger_of(model, decoder="viterbi"):
    return Tagger(Pipeline.of(model), DecodeOptions(decoder))


def likelihood(model, of, batch):
    """Return each sentence's log probability."""
    return Likelihood(Pipeline.of(model), of)(batch).logs


def _taken(kind, options):
    """Make a tuple of options from those that are its own."""
    return kind(**{name: options.pop(name) for name in kind._fields if name in options})


def _loaded(model):
    if isinstance(model, Pipeline):
        return model
    return _bundled(model) if model in ("en", "en-pos", "en-ner") else load(str(model))


_bundled = cache(load)


def heard(work, *arguments, **options):
    """Return what `work` returns, and its warnings as one string."""
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        return work(*arguments, **options), "\n".join(str(warning.message) for warning in given)


def train(*paths, **options):
    reading = _taken(Reading, options)
    return train_files(map(str, paths), reading, Training(**options), Workers())


def learned(path, **options):
    """Return the summary of training, and the words that each tag was seen with."""
    trained = train(path, smoothing="none", **options)
    lexicon, emitted = trained.pipeline.model.lexicon, {}
    for word, tag in zip(lexicon.words.spans[lexicon.word].tolist(), lexicon.tag, strict=True):
        emitted.setdefault(lexicon.tags[tag], set()).add(word)
    return trained.summary, emitted


def tag(model, *paths, output=None, confidence=False, **options):
    """Return the bytes that `hmmtag tag` writes."""
    reading, writing = _taken(Reading, options), WriteOptions(output, confidence)
    job = Job(_loaded(model), reading, DecodeOptions(**options), writing, Workers())
    return b"".join(tag_files(job, list(map(str, paths))))


def records(model, *paths, **options):
    return list(map(json.loads, tag(model, *paths, output="jsonl", **options).splitlines()))


def tags(model, *paths, **options):
    return [record["tags"] for record in records(model, *paths, **options)]


def words(*paths, model="en-pos", **options):
    return [record["words"] for record in records(model, *paths, **options)]


def scores(model, path, **options):
    reading, scoring = _taken(Reading, options), _taken(Scoring, options)
    found = evaluate(
        _loaded(model), [str(path)], reading, DecodeOptions(**options), scoring, Workers()
    )
    return found.scores


def column_scores(path, column="3", **options):
    """Score the predictions in a column of the gold file."""
    found = evaluate_column(column, [str(path)], Reading(), Scoring(**options), Workers())
    return found.scores


def logs(model, path, of="words", **options):
    """Return each sentence's log probability."""
    results = score_files(_loaded(model), [str(path)], Reading(**options), of, False, Workers())
    return [log for result in results for log in result.logs.tolist()]


def parsed(runner, text, paragraphs=False):
    return runner.read(Block.of("text", 1, text.encode(), Layout("text", paragraphs=paragraphs)))


def cut(runner, text, **options):
    """Return the words as the model sees them, between `|`, and the sentences between ` // `."""
    batch = parsed(runner, text, **options)
    words = batch.words.tolist()
    return " // ".join("|".join(words[a:b]) for a, b in pairwise(batch.bounds))
