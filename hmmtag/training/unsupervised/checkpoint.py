"""Checkpoints of `train-unsup`: the state of training, and the file from which it resumes."""

from __future__ import annotations

import json
import os
import time
import zlib
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hmmtag.core.errors import Error, warn
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.models.hmm.parameters import Parameters
from hmmtag.models.hmm.tables import TableHmm
from hmmtag.models.metadata import Metadata
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.storage import files
from hmmtag.training.unsupervised.methods import EmMethod

MIN_SECONDS_BETWEEN_SAVES = 1.0


class EmStep(NamedTuple):
    """The record of one iteration, with the likelihood that its E-step found.

    The names of the fields are the keys of `--log`.
    """

    start: int
    iteration: int
    log_likelihood: float
    objective: float
    seconds: float


class EmState(NamedTuple):
    """The state of training. It is replaced whole, so Ctrl-C cannot leave it half updated."""

    current: Parameters
    steps: tuple[EmStep, ...] = ()
    start: int = 1  # which of the `--starts` is running
    best: Parameters | None = None  # None: the initial model, or nothing yet
    best_score: float = -np.inf
    best_start: int = 0
    best_iteration: int = 0

    def steps_of(self, start: int) -> list[EmStep]:
        return [step for step in self.steps if step.start == start]

    @property
    def current_steps(self) -> list[EmStep]:
        return self.steps_of(self.start)


class Checkpoint:
    """A checkpoint file: a `tables` model of the current parameters, and the rest of an `EmState`.

    Only the run that wrote it may resume from it. A run is identified by `identity`, and by the
    tags and the metadata, which the file holds as any model does. The limit on iterations, the
    tolerance and the number of starts are left out, so that a user can extend a run.
    """

    def __init__(self, path: str, method: EmMethod, seed: int, has_dev: bool) -> None:
        self.path, self.method, self.saved_at = path, method, time.monotonic()
        # These keys and values are saved: a change to them would refuse existing checkpoints.
        self.identity: Contents = {
            "method": method.name,
            "alpha": None if method.alpha is None else float(method.alpha),
            "text": method.text.checksum,
            "dictionary": zlib.crc32(method.allowed.data),
            "seed": seed,
            "dev": has_dev,
        }
        if method.vectors:
            self.identity["vectors"] = zlib.crc32(method.vectors.of(method.text.words.spans).data)

    def save_if_due(self, state: EmState) -> None:
        if time.monotonic() - self.saved_at > MIN_SECONDS_BETWEEN_SAVES:
            self.save(state)

    def save(self, state: EmState) -> None:
        extra: Contents = {
            "resume.identity": json.dumps(self.identity),
            "resume.steps": np.array(state.steps, float).reshape(-1, len(EmStep._fields)),
            "resume.place": np.array([state.start, state.best_start, state.best_iteration]),
            "resume.score": np.array([state.best_score]),
        }
        if state.best:
            extra["resume.transitions"] = state.best.matrix()
            extra["resume.emission"] = state.best.emission
        pipeline = Pipeline.of(self.method.tables(state.current), self.method.tokenizer)
        files.save(pipeline, self.path, extra)
        self.saved_at = time.monotonic()

    def restore(self) -> EmState | None:
        """Return the saved state, or warn and return None if there is no file."""
        if not os.path.exists(self.path):
            warn(self.path, "there is no checkpoint, so training starts from the beginning")
            return None
        return files.read(self.path, self._load_state)

    def discard(self) -> None:
        with suppress(FileNotFoundError):
            os.remove(self.path)

    def _is_same_run(self, fields: Fields) -> bool:
        if "resume.signature" in fields:
            matches = fields.text("resume.signature") in _legacy_signatures(self.identity, fields)
        else:
            matches = fields.text("resume.identity") == json.dumps(self.identity)
        return (
            matches
            and fields.tags() == self.method.tags
            and Metadata.load(fields).save() == self.method.metadata.save()
        )

    def _load_state(self, fields: Fields) -> EmState:
        if not self._is_same_run(fields):
            problem = "the checkpoint is of another text or other options; run without --resume"
            raise Error.at(self.path, problem)
        current = TableHmm.load(fields, self.method.metadata).parameters
        shape = self.method.allowed.shape
        require(current.emission.shape == shape, "its tables do not match the text")
        best, K = None, len(current.initial)
        if "resume.emission" in fields:
            matrix = fields.floats("resume.transitions", (K + 1, K + 1), 0, 1)
            best = Parameters(
                initial=matrix[K, :K],
                transition=matrix[:K, :K],
                final=None if current.final is None else matrix[:K, K],
                emission=fields.floats("resume.emission", shape, 0, 1),
            )
        rows = fields.floats("resume.steps", (None, len(EmStep._fields)), -np.inf).tolist()
        steps = tuple(EmStep(int(max(row[0], 0)), int(max(row[1], 0)), *row[2:]) for row in rows)
        position = fields.integers("resume.place", (3,), 0, 1 << 30)
        start, best_start, best_iteration = position.tolist()
        best_score = fields.floats("resume.score", (1,), -np.inf)[0]
        return EmState(current, steps, start, best, best_score, best_start, best_iteration)


def _legacy_signatures(identity: Contents, fields: Fields) -> list[str]:
    """Return the signatures that releases f5521a7 and f5f0061 would have saved for this run.

    In place of `identity` they saved a string. It holds the name of a class, and one checksum of
    both the dictionary and the `repr` of the tags and metadata. To check the dictionary, that
    `repr` is rebuilt from the file's own values. Every name here is frozen as it was released.
    """
    class_name = {
        "plain": "PlainEM",  # storage/migrations.py translates the first release's "Textbook"
        "states": "Induction",
        "dictionary": "FromDictionary",
        "counts": "FromCounts",
        "tables": "FromTables",
    }.get(identity["method"])

    def arguments(prefix: str = "", **defaults: object) -> str:
        saved = {key: fields.contents.get(prefix + key, value) for key, value in defaults.items()}
        return ", ".join(f"{key}={value!r}" for key, value in saved.items())

    first = arguments(sentences=0, tokens=0, column=None, scheme=None, unnamed=False)
    first += ", " + arguments(method=None, credit=None, licence=None)
    voting = calibration = None
    if "voting.longest" in fields:
        voting = f"Voting({arguments('voting.', sure=0, least_votes=0, longest=0)})"
    if "calibration.slope" in fields:
        calibration = f"Calibration({arguments('calibration.', slope=0, intercept=0)})"
    second = f"{first}, voting={voting}, calibration={calibration}"

    signatures = []
    for metadata in first, second:
        hashed = f"({fields.tags()!r}, About({metadata}))"
        checksum = zlib.crc32(hashed.encode(), identity["dictionary"])
        template = "{0} {alpha} {text} {1} {seed} {dev}"
        signatures.append(template.format(class_name, checksum, **identity))
    return signatures
