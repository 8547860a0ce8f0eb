"""Run Baum-Welch from one start or several, decide when to stop, and keep the best."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from hmmtag.models.base import Model
from hmmtag.training.job import DevScore
from hmmtag.training.unsupervised.baum_welch import baum_welch, e_step
from hmmtag.training.unsupervised.checkpoint import Checkpoint, State, Step
from hmmtag.training.unsupervised.method import Method

Report = Callable[[Step, bool], None]  # hears of each step, and whether the run converged there


class Schedule(NamedTuple):
    iterations: int | None = None  # None: as many as suit the method
    tolerance: float = 1e-6  # stop when the objective changes by less than this share of itself
    starts: int = 1
    seed: int = 0

    def has_converged(self, run: Sequence[Step]) -> bool:
        if len(run) < 2:
            return False
        before, last = run[-2].objective, run[-1].objective
        return abs(last - before) < self.tolerance * abs(last)


class Interrupted(KeyboardInterrupt):
    """Its message says where the last finished iteration is."""


class Runs:
    def __init__(
        self,
        method: Method,
        schedule: Schedule,
        checkpoint: Checkpoint | None,
        dev_score: DevScore | None,
        report: Report,
    ) -> None:
        self.method, self.schedule, self.checkpoint = method, schedule, checkpoint
        self.dev_score, self.report = dev_score, report

    def train(self, resume: bool) -> tuple[Model, State]:
        restored = self.checkpoint.restore() if resume and self.checkpoint else None
        self.state: State = restored or self._first_start()
        for start in sorted({step.start for step in self.state.steps}):  # those restored
            run = self.state.steps_of(start)
            for k, step in enumerate(run):
                self.report(step, self.schedule.has_converged(run[: k + 1]))
        try:
            self._iterate()
            while self.state.start < self.schedule.starts:
                self.state = self._next_start(self._finished(self.state))
                self._iterate()
            state = self._finished(self.state)
            model = self.method.given
            if state.best:
                seed = self.schedule.seed + state.best_start - 1
                model = self.method.calibrated(self.method.model(state.best), seed)
        except KeyboardInterrupt:
            if not self.checkpoint:
                raise
            self.checkpoint.save(self.state)
            kept = f"iteration {len(self.state.current_steps)} is kept in {self.checkpoint.path}"
            raise Interrupted(f"{kept}; go on with --resume") from None
        assert model
        return model, state

    def _first_start(self) -> State:
        state = State(self.method.initialise(self.schedule.seed))
        if self.dev_score and self.method.given:
            state = state._replace(best_score=self.dev_score(self.method.given))
        return self._judged_on_dev(state)

    def _next_start(self, state: State) -> State:
        parameters = self.method.initialise(self.schedule.seed + state.start)
        return self._judged_on_dev(state._replace(current=parameters, start=state.start + 1))

    def _iterate(self) -> None:
        method, schedule = self.method, self.schedule
        most = method.iterations if schedule.iterations is None else schedule.iterations
        iterations = baum_welch(self.state.current, method.text, method.maximise)
        for done in method.progress(range(len(self.state.current_steps), most), "iteration"):
            state, began = self.state, time.monotonic()
            if schedule.has_converged(state.current_steps):
                break
            parameters, log_likelihood = next(iterations)
            objective = log_likelihood + method.log_prior(state.current)
            step = Step(state.start, done + 1, log_likelihood, objective, time.monotonic() - began)
            state = state._replace(current=parameters, steps=(*state.steps, step))
            self.state = self._judged_on_dev(state)
            self.report(step, schedule.has_converged(self.state.current_steps))
            if self.checkpoint:
                self.checkpoint.save_if_due(self.state)

    def _judged_on_dev(self, state: State) -> State:
        if not self.dev_score:
            return state
        return _judged(state, self.dev_score(self.method.model(state.current)))

    def _finished(self, state: State) -> State:
        """Weigh a finished run against the others by its final objective, unless dev decides."""
        if self.dev_score:
            return state
        objective = 0.0
        # A lone run needs no weighing, but its E-step is what finds an impossible sentence.
        if self.schedule.starts > 1 or not state.steps:
            _, log_likelihood = e_step(state.current, self.method.text)
            objective = log_likelihood + self.method.log_prior(state.current)
        return _judged(state, max(objective, -1e300))


def _judged(state: State, score: float) -> State:
    """Keep the current parameters if their score is the best yet."""
    if score <= state.best_score:
        return state
    return state._replace(
        best=state.current,
        best_score=score,
        best_start=state.start,
        best_iteration=len(state.current_steps),
    )
