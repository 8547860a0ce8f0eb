"""The training loop of `train-unsup`: random restarts, convergence and model selection."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hmmtag.core.errors import UsageError
from hmmtag.core.options import check_integer
from hmmtag.models.base import Model
from hmmtag.training.job import DevScore
from hmmtag.training.unsupervised.baum_welch import baum_welch, e_step
from hmmtag.training.unsupervised.checkpoint import Checkpoint, EmState, EmStep
from hmmtag.training.unsupervised.methods import EmMethod

StepCallback = Callable[[EmStep, bool], None]  # takes a step, and whether it converged


@dataclass(frozen=True)
class EmSchedule:
    """The stopping rule of Baum-Welch, and its random restarts."""

    iterations: int | None = None  # None: the method's default
    tolerance: float = 1e-6  # stop when the objective changes by less than this fraction of itself
    starts: int = 1
    seed: int = 0

    def __post_init__(self) -> None:
        check_integer("--iterations", self.iterations, 0)
        check_integer("--starts", self.starts, 1)
        check_integer("--seed", self.seed, 0)
        if not self.tolerance >= 0:
            raise UsageError("--tolerance must be a number of 0 or more")

    def has_converged(self, run: Sequence[EmStep]) -> bool:
        if len(run) < 2:
            return False
        before, last = run[-2].objective, run[-1].objective
        return abs(last - before) < self.tolerance * abs(last)


class TrainingInterrupted(KeyboardInterrupt):
    """Ctrl-C during training. The message names the checkpoint that was saved."""


class EmTrainer:
    """A trainer that runs Baum-Welch from each start, and keeps the best parameters.

    The best are those with the highest `dev_score`, or without it the highest final objective.
    """

    def __init__(
        self,
        method: EmMethod,
        schedule: EmSchedule,
        checkpoint: Checkpoint | None,
        dev_score: DevScore | None,
        report: StepCallback,
    ) -> None:
        self.method, self.schedule, self.checkpoint = method, schedule, checkpoint
        self.dev_score, self.report = dev_score, report

    def train(self, resume: bool) -> tuple[Model, EmState]:
        self.method.warn_if_slow()
        restored = self.checkpoint.restore() if resume and self.checkpoint else None
        self.state: EmState = restored or self._first_start()
        for start in sorted({step.start for step in self.state.steps}):  # replay restored steps
            run = self.state.steps_of(start)
            for k, step in enumerate(run):
                self.report(step, self.schedule.has_converged(run[: k + 1]))
        try:
            self._iterate()
            while self.state.start < self.schedule.starts:
                self.state = self._next_start(self._finish_start(self.state))
                self._iterate()
            state = self._finish_start(self.state)
            model = self.method.given
            if state.best:
                seed = self.schedule.seed + state.best_start - 1
                model = self.method.calibrated(self.method.model(state.best), seed)
        except KeyboardInterrupt:
            if not self.checkpoint:
                raise
            self.checkpoint.save(self.state)
            kept = f"iteration {len(self.state.current_steps)} is kept in {self.checkpoint.path}"
            raise TrainingInterrupted(f"{kept}; continue with --resume") from None
        assert model
        return model, state

    def _first_start(self) -> EmState:
        state = EmState(self.method.initialise(self.schedule.seed))
        if self.dev_score and self.method.given:
            state = state._replace(best_score=self.dev_score(self.method.given))
        return self._evaluate_on_dev(state)

    def _next_start(self, state: EmState) -> EmState:
        parameters = self.method.initialise(self.schedule.seed + state.start)
        return self._evaluate_on_dev(state._replace(current=parameters, start=state.start + 1))

    def _iterate(self) -> None:
        method, schedule = self.method, self.schedule
        limit = method.iterations if schedule.iterations is None else schedule.iterations
        iterations = baum_welch(self.state.current, method.text, method.maximise)
        for done in method.progress(range(len(self.state.current_steps), limit), "iteration"):
            state, began = self.state, time.monotonic()
            if schedule.has_converged(state.current_steps):
                break
            parameters, log_likelihood = next(iterations)
            objective = log_likelihood + method.log_prior(state.current)
            seconds = time.monotonic() - began
            step = EmStep(state.start, done + 1, log_likelihood, objective, seconds)
            state = state._replace(current=parameters, steps=(*state.steps, step))
            self.state = self._evaluate_on_dev(state)
            self.report(step, schedule.has_converged(self.state.current_steps))
            if self.checkpoint:
                self.checkpoint.save_if_due(self.state)

    def _evaluate_on_dev(self, state: EmState) -> EmState:
        if not self.dev_score:
            return state
        return _keep_if_best(state, self.dev_score(self.method.model(state.current)))

    def _finish_start(self, state: EmState) -> EmState:
        """Compare a finished start with the others by its final objective, unless dev decides."""
        if self.dev_score:
            return state
        objective = 0.0
        # A single start needs no score, but only an E-step detects an impossible sentence.
        if self.schedule.starts > 1 or not state.steps:
            _, log_likelihood = e_step(state.current, self.method.text)
            objective = log_likelihood + self.method.log_prior(state.current)
        return _keep_if_best(state, max(objective, -1e300))


def _keep_if_best(state: EmState, score: float) -> EmState:
    """Keep the current parameters if their score is the best yet."""
    if score <= state.best_score:
        return state
    return state._replace(
        best=state.current,
        best_score=score,
        best_start=state.start,
        best_iteration=len(state.current_steps),
    )
