"""The commands' own functions, for tests in which the command line is not the point."""

import json
import warnings
from dataclasses import fields
from functools import cache
from itertools import pairwise

from hmmtag import Tagger
from hmmtag.core.batch import Block
from hmmtag.core.layout import Layout
from hmmtag.core.options import ReadOptions, WriteOptions
from hmmtag.evaluation.report import ScoreOptions
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.component import DecodeOptions
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.storage.files import load, save
from hmmtag.tasks.evaluate import evaluate
from hmmtag.tasks.evaluate_predictions import evaluate_column
from hmmtag.tasks.likelihood import Likelihood, score_files
from hmmtag.tasks.tag import prepare_job, tag_files
from hmmtag.tasks.train import train_files
from hmmtag.training.job import TrainOptions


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
    """Make options of one kind from the keywords that belong to it, and remove those."""
    names = [field.name for field in fields(kind) if field.name in options]
    return kind(**{name: options.pop(name) for name in names})


def _loaded(model):
    if isinstance(model, Pipeline):
        return model
    return _bundled(model) if model in ("en", "en-pos", "en-ner") else load(str(model))


_bundled = cache(load)


def with_warnings(work, *arguments, **options):
    """Return what `work` returns, and its warnings as one string."""
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        return work(*arguments, **options), "\n".join(str(warning.message) for warning in given)


def train(*paths, **options):
    read = _taken(ReadOptions, options)
    return train_files(list(map(str, paths)), TrainOptions(read, **options), Workers())


def learned(path, **options):
    """Return the summary of training, and the words that each tag was seen with."""
    trained = train(path, smoothing="none", **options)
    lexicon, emitted = trained.pipeline.model.lexicon, {}
    for word, tag in zip(lexicon.words.spans[lexicon.word].tolist(), lexicon.tag, strict=True):
        emitted.setdefault(lexicon.tags[tag], set()).add(word)
    return trained.summary, emitted


def tag_function(model, output=None, confidence=False, **options):
    """Return a function from paths to their output, which keeps its caches between calls."""
    read, write = _taken(ReadOptions, options), WriteOptions(output, confidence)
    job = prepare_job(_loaded(model), read, DecodeOptions(**options), write)
    return lambda *paths: b"".join(tag_files(job, list(map(str, paths)), Workers()))


def tag(model, *paths, **options):
    """Return the bytes that `hmmtag tag` writes."""
    return tag_function(model, **options)(*paths)


def records(model, *paths, **options):
    return list(map(json.loads, tag(model, *paths, output="jsonl", **options).splitlines()))


def tags(model, *paths, **options):
    return [record["tags"] for record in records(model, *paths, **options)]


def words(*paths, model="en-pos", **options):
    return [record["words"] for record in records(model, *paths, **options)]


def scores(model, path, **options):
    read, score = _taken(ReadOptions, options), _taken(ScoreOptions, options)
    decode = DecodeOptions(**options)
    return evaluate(_loaded(model), [str(path)], read, decode, score, Workers()).scores


def column_scores(path, column="3", **options):
    """Score the predictions in a column of the gold file."""
    score = ScoreOptions(**options)
    return evaluate_column(column, [str(path)], ReadOptions(), score, Workers()).scores


def logs(model, path, of="words", **options):
    """Return each sentence's log probability."""
    results = score_files(_loaded(model), [str(path)], ReadOptions(**options), of, False, Workers())
    return [log for result in results for log in result.logs.tolist()]


def parsed(pipeline, text, paragraphs=False):
    layout = Layout("text", ReadOptions(paragraphs=paragraphs))
    return pipeline.reader(Block.of("text", 1, text.encode(), layout))


def tokenized(pipeline, text, **options):
    """Return the words as the model sees them, between `|`, and the sentences between ` // `."""
    batch = parsed(pipeline, text, **options)
    words = batch.words.tolist()
    return " // ".join("|".join(words[a:b]) for a, b in pairwise(batch.bounds))
