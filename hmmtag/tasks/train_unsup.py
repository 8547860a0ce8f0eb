"""Train an HMM on raw text, and save it."""

from collections.abc import Iterable, Sequence

from hmmtag.core.errors import warn
from hmmtag.evaluation.development import DevelopmentSet
from hmmtag.formats.reader import Input
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.storage.files import save
from hmmtag.streams.output import is_stream
from hmmtag.training.unsupervised.checkpoint import Checkpoint, State, Step
from hmmtag.training.unsupervised.method import Method
from hmmtag.training.unsupervised.runs import Runs, Schedule
from hmmtag.training.unsupervised.starts import (
    UnsupervisedOptions,
    prepare,
)

MANY_TAGS = 64
LARGE_TEXT = 100_000  # words


class TrainingCallbacks:
    """The methods that are called as Baum-Welch proceeds. In this class they do nothing."""

    def on_text_read(self, sentences: int, tokens: int, n_tags: int) -> None:
        """The text is read, and the iterations are about to start."""

    def on_iteration(self, step: Step, has_converged: bool) -> None:
        """An iteration is done, or was restored from the checkpoint."""

    def progress(self, steps: range, name: str) -> Iterable[int]:
        return steps


def train_unsup(
    texts: Sequence[Input],
    output: str | None,
    options: UnsupervisedOptions,
    schedule: Schedule,
    workers: Workers,
    dev: Input | None = None,
    resume: bool = False,
    callbacks: TrainingCallbacks | None = None,
) -> tuple[Pipeline, State]:
    """Return the pipeline, and the state of Baum-Welch with every step and the one that was kept.

    With no `output` nothing is saved, not even a checkpoint.
    """
    callbacks = callbacks or TrainingCallbacks()
    method = prepare(texts, options, workers, callbacks.progress)
    column = method.metadata.column or "upos"
    tagged = options.corpus_request._replace(default_column=column)
    dev_score = DevelopmentSet(dev, tagged, method.tokenizer) if dev else None
    callbacks.on_text_read(method.text.sentences, method.text.tokens, len(method.tags))
    _warn_if_slow(method)

    checkpoint = None
    if output:
        path = f"{'hmmtag' if is_stream(output) else output}.checkpoint"
        checkpoint = Checkpoint(path, method, schedule.seed, has_dev=dev_score is not None)
    model, state = Runs(method, schedule, checkpoint, dev_score, callbacks.on_iteration).train(
        resume
    )
    pipeline = Pipeline.of(model, method.tokenizer)
    if output and checkpoint:
        save(pipeline, output)
        checkpoint.discard()
    if len(model.tags) < len(method.tags):
        problem = f"the text took only {len(model.tags)} of the {len(method.tags)} states"
        warn(output or pipeline.name, problem)
    return pipeline, state


def _warn_if_slow(method: Method) -> None:
    n_tags = len(method.tags)
    if n_tags > MANY_TAGS and method.text.tokens > LARGE_TEXT:
        problem = f"with {n_tags} tags, training will be slow, as its time grows with their square"
        warn(method.text.files[0], f"{problem}; use fewer tags, or --jobs")
