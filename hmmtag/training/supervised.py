"""Train any type of model on a labelled corpus."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, UsageError, quote, warn
from hmmtag.core.layout import Reading
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.formats.reader import parse
from hmmtag.models.base import Model
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.hmm.interpolated import Interpolated
from hmmtag.parallel.threads import Workers
from hmmtag.tokenizer.learned import Evidence, Segmenter
from hmmtag.tokenizer.training import fit_segmenter
from hmmtag.training.corpus import Corpus, count_batch, count_block
from hmmtag.training.hmm import fit_hmm
from hmmtag.training.progress import Progress, silent

HMMS = ("hmm", "naive-bayes")
TYPES = (*HMMS, "maxent", "memm", "crf")
SMOOTHINGS = ("interpolated", "laplace", "none")


class Training(NamedTuple):
    """What is None takes its default, or under `update` the value of that model."""

    type: str | None = None
    order: int | None = None
    smoothing: str | None = None
    alpha: float | None = None
    seed: int = 0
    update: Model | None = None
    segmenter: Segmenter | None = None
    feature_columns: tuple[str, ...] = ()
    gazetteers: Sequence[str] = ()
    unlabelled: Sequence[str] = ()
    encoding: str | None = None  # of those two

    @property
    def is_hmm(self) -> bool:
        return self.type is None or self.type in HMMS

    def check(self) -> None:
        for name, choices in ("type", TYPES), ("order", (1, 2)), ("smoothing", SMOOTHINGS):
            if getattr(self, name) not in (None, *choices):
                raise UsageError(f"{name} must be one of {', '.join(map(str, choices))}")
        if self.seed < 0:
            raise UsageError("the seed must not be negative")
        given: dict[str, object] = {
            "--order": self.order,
            "--smoothing": self.smoothing,
            "--alpha": self.alpha,
            "--update": self.update,
        }
        if self.is_hmm:
            given = {
                "--feature-columns": self.feature_columns,
                "--gazetteer": self.gazetteers,
                "--unlabelled": self.unlabelled,
            }
            given |= {"--order": self.order} if self.type == "naive-bayes" else {}
        for flag in [flag for flag, value in given.items() if value]:
            raise UsageError(f"{flag} does not apply to --type {self.type or 'hmm'}")

    def hmm_settings(self) -> tuple[int, float | None]:
        """Return the order, and alpha or None for interpolation."""
        old = self.update.settings() if self.update else {}
        order = 0 if self.type == "naive-bayes" else self.order or old.get("order", 2)
        return order, pseudocount(
            self.smoothing or old.get("smoothing", "interpolated"),
            self.alpha,
            old.get("alpha", 1.0),
        )


def pseudocount(smoothing: str, alpha: float | None, default: float = 1.0) -> float | None:
    if alpha is not None and smoothing != "laplace":
        raise UsageError("--alpha goes with --smoothing laplace")
    if alpha is not None and not 1e-100 <= alpha <= 1e18:
        raise UsageError("--alpha must be a positive number")
    return {"interpolated": None, "none": 0.0, "laplace": alpha or default}[smoothing]


def train(
    inputs: Iterable[Block] | list[Batch],
    training: Training,
    workers: Workers,
    dev_score: Callable[[Model], float] | None = None,
    progress: Progress = silent,
) -> tuple[Model, Corpus]:
    """Train on blocks as they are read, or on a list of batches."""
    training.check()
    order, alpha = training.hmm_settings()
    if not isinstance(inputs, list) and training.is_hmm:
        corpus = Corpus.of(workers.map(count_block, inputs))
    else:
        batches = inputs if isinstance(inputs, list) else list(workers.map(parse, inputs))
        corpus = Corpus.of(workers.map(count_batch, batches))
    whole = _updated(corpus, training.update) if training.update else corpus
    segmenter = training.segmenter or (fit_segmenter(whole.evidence) if whole.evidence else None)
    model: Model
    if training.is_hmm:
        dictionary = (
            training.update.dictionary if isinstance(training.update, Interpolated) else None
        )
        if dictionary and (dictionary.tags != whole.counts.tags or alpha is not None):
            warn("--update", "the model's dictionary does not fit the result, and is dropped")
            dictionary = None
        model = fit_hmm(whole.counts, order, alpha, dictionary)
    else:
        batches = [batch for batch in batches if len(batch)]
        model = _train_loglinear(batches, corpus, training, segmenter, workers, dev_score, progress)
    if training.update and not segmenter:
        segmenter = training.update.segmenter
    keeps_evidence = training.is_hmm and not training.segmenter
    model.about = whole.about
    model.segmenter = (
        segmenter if keeps_evidence or not segmenter else segmenter._replace(evidence=None)
    )
    return model, corpus


def _updated(corpus: Corpus, old: Model) -> Corpus:
    if not isinstance(old, Hmm) or not old.counts:
        raise Error("--update: that model holds no counts to add to; train on both corpora")
    strange = set(corpus.counts.tags) - set(old.tags)
    if 2 * len(strange) > len(corpus.counts.tags):
        problem = f"most tags, such as {quote(min(strange))}, are new to the model"
        warn("--update", f"{problem}; is --column the right one?")
    counts = Counts.sum([old.counts, corpus.counts])
    evidence = [
        each for each in (old.segmenter and old.segmenter.evidence, corpus.evidence) if each
    ]
    about = old.about._replace(
        sentences=old.about.sentences + corpus.about.sentences,
        tokens=old.about.tokens + corpus.about.tokens,
        column=old.about.column or corpus.about.column,
        scheme=counts.scheme(),
    )
    return Corpus(counts, Evidence.sum(evidence) if evidence else None, about)


def _train_loglinear(
    batches: list[Batch],
    corpus: Corpus,
    training: Training,
    segmenter: Segmenter | None,
    workers: Workers,
    dev_score: Callable[[Model], float] | None,
    progress: Progress,
) -> Model:
    from hmmtag.formats.lists import read_gazetteer
    from hmmtag.models.loglinear.base import MOST_RESOURCES
    from hmmtag.models.loglinear.features import Resources, squeezed
    from hmmtag.training.loglinear.epochs import train_loglinear

    if max(len(training.feature_columns), len(training.gazetteers)) > MOST_RESOURCES:
        raise UsageError(
            f"a model takes up to {MOST_RESOURCES} feature columns and {MOST_RESOURCES} gazetteers"
        )
    names = (read_gazetteer(path, training.encoding) for path in training.gazetteers)
    resources = Resources(tuple(Vocabulary(squeezed(Spans.of(each))) for each in names))
    if training.unlabelled:
        from hmmtag.training.unsupervised.clustering import Clustering
        from hmmtag.training.unsupervised.text import Text

        text = Text(workers)
        text.read(
            training.unlabelled, Reading(encoding=training.encoding), segmenter, corpus.counts.words
        )
        text.add(batches)
        clustering = Clustering(text)
        clusters = clustering.ensemble(training.seed, (32, 64, 128, 256), progress)
        resources = resources._replace(clustered=clustering.forms, clusters=clusters)
    assert training.type
    tags, about = corpus.counts.tags, corpus.about
    return train_loglinear(
        training.type,
        batches,
        tags,
        about,
        resources,
        training.feature_columns,
        training.seed,
        dev_score,
        progress,
    )
