"""Train an HMM on raw text, and save it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hmmtag.core.errors import roughly, warn
from hmmtag.core.layout import Reading
from hmmtag.evaluation.development import Development
from hmmtag.formats.reader import Input
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Pipeline
from hmmtag.storage.files import save
from hmmtag.streams.output import is_stream
from hmmtag.training.unsupervised.checkpoint import Checkpoint, State, Step
from hmmtag.training.unsupervised.method import Method
from hmmtag.training.unsupervised.runs import Runs, Schedule
from hmmtag.training.unsupervised.starts import Start, for_tagged_corpora, prepare

MANY_TAGS = 64
PATIENCE = 5  # seconds


class Listener:
    """Hears how training goes. This one says nothing."""

    def has_read(self, sentences: int, tokens: int, n_tags: int) -> None:
        """The text is read, and the iterations are about to start."""

    def has_stepped(self, step: Step, has_converged: bool) -> None:
        """An iteration is done, or was restored from the checkpoint."""

    def progress(self, steps: range, name: str) -> Iterable[int]:
        return steps


class Trained(NamedTuple):
    pipeline: Pipeline
    state: State  # with every step, and which was kept


def train_unsup(
    texts: Sequence[Input],
    output: str | None,
    reading: Reading,
    start: Start,
    schedule: Schedule,
    workers: Workers,
    dev: Input | None = None,
    resume: bool = False,
    listener: Listener | None = None,
) -> Trained:
    """`reading` describes the raw text, but its column is that of the tagged corpora.

    With no `output` nothing is saved, not even a checkpoint.
    """
    listener = listener or Listener()
    method = prepare(texts, reading, start, workers, listener.progress)
    column = method.metadata.column or "upos"
    tagged = for_tagged_corpora(reading)._replace(conllu_column=column)
    dev_score = Development(dev, tagged, method.tokenizer) if dev else None
    listener.has_read(method.text.sentences, method.text.tokens, len(method.tags))
    _doubt_cost(method, schedule)

    checkpoint = None
    if output:
        path = f"{'hmmtag' if is_stream(output) else output}.checkpoint"
        checkpoint = Checkpoint(path, method, schedule.seed, has_dev=dev_score is not None)
    model, state = Runs(method, schedule, checkpoint, dev_score, listener.has_stepped).train(resume)
    pipeline = Pipeline.of(model, method.tokenizer)
    if output and checkpoint:
        save(pipeline, output)
        checkpoint.discard()
    if len(model.tags) < len(method.tags):
        problem = f"the text took only {len(model.tags)} of the {len(method.tags)} states"
        warn(output or pipeline.name, problem)
    return Trained(pipeline, state)


def _doubt_cost(method: Method, schedule: Schedule) -> None:
    iterations = method.iterations if schedule.iterations is None else schedule.iterations
    seconds, n_tags = schedule.starts * method.seconds(iterations), len(method.tags)
    if n_tags > MANY_TAGS and seconds > PATIENCE:
        amount, unit = (seconds, "seconds") if seconds < 100 else (seconds / 60, "minutes")
        problem = f"with {n_tags} tags, expect about {roughly(amount)} {unit} on one core"
        warn(method.text.files[0], f"{problem}; the time for each word grows with their square")
