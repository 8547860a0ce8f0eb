"""The loop of Baum-Welch: starts, iterations, the best so far, and checkpoints."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hmmtag.core.errors import Error, warn
from hmmtag.core.fields import Fields, require
from hmmtag.models.base import Model
from hmmtag.models.hmm.tables import Tables
from hmmtag.storage import files as file
from hmmtag.training.unsupervised.baum_welch import Parameters, expect
from hmmtag.training.unsupervised.method import Recipe

CHECKPOINT_SECONDS = 1.0  # the least time between two


class Schedule(NamedTuple):
    iterations: int
    tolerance: float = 1e-6  # stop when the objective changes by less than this share of itself
    starts: int = 1
    seed: int = 0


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
    best: Parameters | None = None  # None: the initial model, or nothing yet
    best_score: float = -np.inf
    best_step: tuple[int, int] = (0, 0)

    @property
    def run(self) -> list[Step]:
        return [step for step in self.steps if step.start == self.start]


class Interrupted(KeyboardInterrupt):
    """Its message says where the last finished iteration is."""


class BaumWelch:
    def __init__(
        self,
        recipe: Recipe,
        schedule: Schedule,
        checkpoint: str,
        dev_score: Callable[[Model], float] | None,
        report: Callable[[Step, bool], None],
    ) -> None:
        self.recipe, self.schedule, self.checkpoint = recipe, schedule, checkpoint
        self.dev_score, self.report = dev_score, report
        self.signature = f"{recipe.signature()} {schedule.seed} {dev_score is not None}"

    def train(self, resume: bool) -> tuple[Model, State]:
        if resume and not os.path.exists(self.checkpoint):
            warn(self.checkpoint, "there is no checkpoint, so training starts from the beginning")
            resume = False
        self.state: State = (
            file.read(self.checkpoint, self._restore) if resume else self._begin(None)
        )
        self.saved = time.monotonic()
        for k, step in enumerate(self.state.steps):
            self.report(step, self.converged(self.state.steps[k + 1 - step.iteration : k + 1]))
        try:
            self._run()
            while self.state.start < self.schedule.starts:
                self.state = self._begin(self._closed(self.state))
                self._run()
            state = self._closed(self.state)
            model = self.recipe.model(state.best) if state.best else self.recipe.initial
        except KeyboardInterrupt:
            self._save()
            done = len(self.state.run)
            raise Interrupted(
                f"iteration {done} is kept in {self.checkpoint}; go on with --resume"
            ) from None
        assert model
        return model, state

    def converged(self, run: Sequence[Step]) -> bool:
        last = [step.objective for step in run[-2:]]
        return len(last) == 2 and abs(last[1] - last[0]) < self.schedule.tolerance * abs(last[1])

    def discard_checkpoint(self) -> None:
        with suppress(FileNotFoundError):
            os.remove(self.checkpoint)

    def _begin(self, old: State | None) -> State:
        start = old.start + 1 if old else 1
        parameters = self.recipe.start(self.schedule.seed + start - 1)
        state = old._replace(current=parameters, start=start) if old else State(parameters)
        if not old and self.dev_score and self.recipe.initial:
            state = state._replace(best_score=self.dev_score(self.recipe.initial))
        return self._judged(state)

    def _judged(self, state: State, score: float | None = None) -> State:
        """Keep the current parameters if they are the best yet: on dev, or else by `score`."""
        if self.dev_score:
            score = self.dev_score(self.recipe.model(state.current))
        if score is None or score <= state.best_score:
            return state
        return state._replace(
            best=state.current, best_score=score, best_step=(state.start, len(state.run))
        )

    def _run(self) -> None:
        recipe = self.recipe
        for iteration in recipe.progress(
            range(len(self.state.run), self.schedule.iterations), "iteration"
        ):
            state, began = self.state, time.monotonic()
            if self.converged(state.run):
                break
            expected, log_likelihood = expect(state.current, recipe.text)
            objective = log_likelihood + recipe.log_prior(state.current)
            current = recipe.update(state.current, expected)
            step = Step(
                state.start, iteration + 1, log_likelihood, objective, time.monotonic() - began
            )
            self.state = self._judged(state._replace(current=current, steps=(*state.steps, step)))
            self.report(step, self.converged(self.state.run))
            if time.monotonic() - self.saved > CHECKPOINT_SECONDS:
                self._save()

    def _closed(self, state: State) -> State:
        """Weigh a finished run against the others by its final objective, unless dev decides."""
        if self.dev_score:
            return state
        objective = 0.0
        if self.schedule.starts > 1 or not state.steps:
            objective = expect(state.current, self.recipe.text)[1] + self.recipe.log_prior(
                state.current
            )
        return self._judged(state, max(objective, -1e300))

    def _save(self) -> None:
        """Write the current tables as a model, with the rest of the state beside them."""
        state = self.state
        extra = {
            "signature": self.signature,
            "steps": np.array(state.steps, float).reshape(-1, len(Step._fields)),
            "place": np.array([state.start, *state.best_step]),
            "score": np.array([state.best_score]),
        }
        extra |= state.best._asdict() if state.best else {}
        model = self.recipe.tables(state.current)
        file.save(
            model, self.checkpoint, {f"resume.{name}": value for name, value in extra.items()}
        )
        self.saved = time.monotonic()

    def _restore(self, fields: Fields) -> State:
        if fields.text("resume.signature") != self.signature:
            raise Error(
                f"{self.checkpoint}: it is of another text or other options; run without --resume"
            )
        tables = Tables.load(fields)
        current, best = Parameters(tables.transitions, tables.emission), None
        require(
            current.emission.shape == self.recipe.allowed.shape, "its tables do not fit the text"
        )
        if "resume.emission" in fields:
            best = Parameters(
                *(fields.floats(f"resume.{k}", v.shape, 0, 1) for k, v in current._asdict().items())
            )
        rows = fields.floats("resume.steps", (None, len(Step._fields)), -np.inf).tolist()
        start, *best_step = fields.integers("resume.place", (3,), 0, 1 << 30).tolist()
        steps = tuple(Step(int(max(row[0], 0)), int(max(row[1], 0)), *row[2:]) for row in rows)
        score = fields.floats("resume.score", (1,), -np.inf)[0]
        return State(current, steps, start, best, score, (best_step[0], best_step[1]))
