"""Train an HMM on raw text, and save it."""

from collections.abc import Iterable, Sequence

from hmmtag.core.errors import warn
from hmmtag.evaluation.development import DevelopmentSet
from hmmtag.formats.reader import Input
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.storage.files import save
from hmmtag.streams.output import is_stream
from hmmtag.training.lookup import with_lookup
from hmmtag.training.unsupervised.checkpoint import Checkpoint, EmState, EmStep
from hmmtag.training.unsupervised.initialization import UnsupervisedOptions, prepare
from hmmtag.training.unsupervised.runs import EmSchedule, EmTrainer


class TrainingCallbacks:
    """The methods that are called as Baum-Welch proceeds. In this class they do nothing."""

    def on_text_read(self, sentences: int, tokens: int, n_tags: int) -> None:
        """The text is read, and the iterations are about to start."""

    def on_iteration(self, step: EmStep, has_converged: bool) -> None:
        """An iteration is done, or was restored from the checkpoint."""

    def progress(self, steps: range, name: str) -> Iterable[int]:
        return steps


def train_unsup(
    texts: Sequence[Input],
    output: str | None,
    options: UnsupervisedOptions,
    schedule: EmSchedule,
    workers: Workers,
    dev: Input | None = None,
    resume: bool = False,
    callbacks: TrainingCallbacks | None = None,
) -> tuple[Pipeline, EmState]:
    """Return the pipeline, and the state of Baum-Welch with every step and the one that was kept.

    With no `output` nothing is saved, not even a checkpoint.
    """
    callbacks = callbacks or TrainingCallbacks()
    method = prepare(texts, options, workers, callbacks.progress)
    column = method.metadata.column or "upos"
    tagged = options.corpus_request._replace(default_column=column)
    dev_score = DevelopmentSet(dev, tagged, method.tokenizer) if dev else None
    callbacks.on_text_read(method.text.sentences, method.text.tokens, len(method.tags))

    checkpoint = None
    if output:
        path = f"{'hmmtag' if is_stream(output) else output}.checkpoint"
        checkpoint = Checkpoint(path, method, schedule.seed, has_dev=dev_score is not None)
    trainer = EmTrainer(method, schedule, checkpoint, dev_score, callbacks.on_iteration)
    model, state = trainer.train(resume)
    pipeline = Pipeline.of(with_lookup(model), method.tokenizer)
    if output and checkpoint:
        save(pipeline, output)
        checkpoint.discard()
    if len(model.tags) < len(method.tags):
        problem = f"the text took only {len(model.tags)} of the {len(method.tags)} states"
        warn(output or pipeline.name, problem)
    return pipeline, state
