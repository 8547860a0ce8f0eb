"""The state of a run of Baum-Welch, and the file that lets it go on after an interruption."""

from __future__ import annotations

import os
import time
import zlib
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hmmtag.core.errors import Error, warn
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.models.hmm.parameters import Parameters
from hmmtag.models.hmm.tables import Tables
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.storage import files
from hmmtag.training.unsupervised.method import Method

SECONDS = 1.0  # the least time between two checkpoints


class Step(NamedTuple):
    """An iteration, with the likelihood that its E-step found."""

    start: int
    iteration: int
    log_likelihood: float
    objective: float
    seconds: float


class State(NamedTuple):
    """All that the rest of a run depends on. It is replaced whole, so Ctrl-C cannot tear it."""

    current: Parameters
    steps: tuple[Step, ...] = ()
    start: int = 1
    best: Parameters | None = None  # None: the given model, or nothing yet
    best_score: float = -np.inf
    best_start: int = 0
    best_iteration: int = 0

    def steps_of(self, start: int) -> list[Step]:
        return [step for step in self.steps if step.start == start]

    @property
    def run(self) -> list[Step]:
        """The steps from the current start."""
        return self.steps_of(self.start)


class Checkpoint:
    """The current tables as a model, with the rest of the state beside them."""

    def __init__(self, path: str, method: Method, seed: int, has_dev: bool) -> None:
        self.path, self.method, self.saved_at = path, method, time.monotonic()
        # It tells this task from others, so that none resumes from another's checkpoint.
        described = repr((method.tags, method.metadata)).encode()
        checksum = zlib.crc32(described, zlib.crc32(method.allowed.data))
        facts = type(method).__name__, method.alpha, method.text.checksum, checksum, seed, has_dev
        self.signature = " ".join(map(str, facts))

    def save_if_due(self, state: State) -> None:
        if time.monotonic() - self.saved_at > SECONDS:
            self.save(state)

    def save(self, state: State) -> None:
        extra: Contents = {
            "resume.signature": self.signature,
            "resume.steps": np.array(state.steps, float).reshape(-1, len(Step._fields)),
            "resume.place": np.array([state.start, state.best_start, state.best_iteration]),
            "resume.score": np.array([state.best_score]),
        }
        if state.best:
            extra["resume.transitions"] = state.best.matrix()
            extra["resume.emission"] = state.best.emission
        pipeline = Pipeline.of(self.method.tables(state.current), self.method.tokenizer)
        files.save(pipeline, self.path, extra)
        self.saved_at = time.monotonic()

    def restore(self) -> State | None:
        if not os.path.exists(self.path):
            warn(self.path, "there is no checkpoint, so training starts from the beginning")
            return None
        return files.read(self.path, self._state)

    def discard(self) -> None:
        with suppress(FileNotFoundError):
            os.remove(self.path)

    def _state(self, fields: Fields) -> State:
        if fields.text("resume.signature") != self.signature:
            problem = "it is of another text or other options; run without --resume"
            raise Error(f"{self.path}: {problem}")
        current = Tables.load(fields, self.method.metadata).parameters
        shape = self.method.allowed.shape
        require(current.emission.shape == shape, "its tables do not fit the text")
        best, K = None, len(current.initial)
        if "resume.emission" in fields:
            matrix = fields.floats("resume.transitions", (K + 1, K + 1), 0, 1)
            best = Parameters(
                initial=matrix[K, :K],
                transition=matrix[:K, :K],
                final=None if current.final is None else matrix[:K, K],
                emission=fields.floats("resume.emission", shape, 0, 1),
            )
        rows = fields.floats("resume.steps", (None, len(Step._fields)), -np.inf).tolist()
        steps = tuple(Step(int(max(row[0], 0)), int(max(row[1], 0)), *row[2:]) for row in rows)
        place = fields.integers("resume.place", (3,), 0, 1 << 30)
        start, best_start, best_iteration = place.tolist()
        score = fields.floats("resume.score", (1,), -np.inf)[0]
        return State(
            current=current,
            steps=steps,
            start=start,
            best=best,
            best_score=score,
            best_start=best_start,
            best_iteration=best_iteration,
        )
