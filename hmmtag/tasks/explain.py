"""The trellis of one sentence, as numbers that a person can follow."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Flags, Floats, Ids, id_range, ids, log, row_of
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error
from hmmtag.core.options import ReadOptions
from hmmtag.formats.reader import read_blocks
from hmmtag.formats.recovery import results_in_order, up_to_error
from hmmtag.inference._forward_backward import forward_backward_trellis, log_totals
from hmmtag.inference._greedy import greedy_paths
from hmmtag.inference._viterbi import best_paths, viterbi_trellis
from hmmtag.inference.lattice import Candidates, Lattice
from hmmtag.inference.pruning import Pruning
from hmmtag.linear.classifier import VECTOR
from hmmtag.models.base import Model
from hmmtag.pipeline.component import DecodeOptions
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.pipeline.tagger import SequenceTagger, search_with_retries

SHOWN = 5  # candidates of a word, and features


class Cell(NamedTuple):
    """One candidate tag of a word. At order 2, its best history for Viterbi, and else their sum."""

    tag: str
    state_word: str | None  # if the word has states of its own, which emit only its spellings
    emission: float  # this and the next four are natural logarithms
    transition: float  # from `back_pointer`
    viterbi: float
    forward: float
    backward: float
    posterior: float
    back_pointer: str | None  # the tag before it on its best path
    is_best: bool
    is_greedy: bool

    def as_json(self) -> dict[str, Any]:
        names = "emission", "transition", "viterbi", "forward", "backward"
        return {
            "tag": self.tag,
            "state_word": self.state_word,
            "from": self.back_pointer,
            **_weights(**{name: getattr(self, name) for name in names}),
            "posterior": float(self.posterior),
        }


class TrellisColumn(NamedTuple):
    """The candidates of one word, and the features that decide between the best two."""

    word: str
    is_known: bool
    cells: list[Cell]
    hidden: int  # further candidates
    runner_up: str | None  # the likeliest other tag
    reasons: list[tuple[str, float]]  # features, and their margins for the best tag

    @property
    def best(self) -> str:
        return next(cell.tag for cell in self.cells if cell.is_best)

    @property
    def greedy(self) -> str:
        return next(cell.tag for cell in self.cells if cell.is_greedy)

    def as_json(self) -> dict[str, Any]:
        return {
            "word": self.word,
            "known": bool(self.is_known),
            "candidates": [cell.as_json() for cell in self.cells],
            "rival": self.runner_up,
            "reasons": [{"feature": name, "margin": margin} for name, margin in self.reasons],
        }


class Explanation(NamedTuple):
    """The trellis of one sentence."""

    columns: list[TrellisColumn]
    best: float  # log weight of the best path
    total: float  # and of all paths
    is_generative: bool  # its weights are probabilities, where the words are known
    is_locally_normalised: bool  # each step's weight times its transition is a probability

    def as_json(self) -> dict[str, Any]:
        """Return the object of `explain --json`."""
        return {
            "words": [column.word for column in self.columns],
            "tags": [column.best for column in self.columns],
            "greedy": [column.greedy for column in self.columns],
            **_weights(best=self.best, total=self.total),
            "probability": math.exp(min(self.best - self.total, 0)),
            "trellis": [column.as_json() for column in self.columns],
        }


def _weights(**logs: float) -> dict[str, float | None]:
    """Give each weight and its logarithm, which alone can be held for a long sentence."""
    found: dict[str, float | None] = {}
    for name, value in logs.items():
        found[name] = math.exp(value) if value < 700 else None
        found[f"log_{name}"] = float(value) if value > -math.inf else None
    return found


def explain_file(
    pipeline: Pipeline, path: str, options: ReadOptions, exact: bool = False, in_full: bool = False
) -> Iterator[Explanation]:
    """Explain each sentence, as soon as it has arrived."""
    tagger, is_empty = pipeline.configured(DecodeOptions(exact=exact)).taggers[0], True
    max_shown = math.inf if exact or in_full else SHOWN
    for block in read_blocks([path], pipeline.read_request(options)._replace(streaming=True)):
        for batch in results_in_order([up_to_error(pipeline.reader, block)]):
            for sentence in range(batch.n_sentences):
                is_empty = False
                yield explain(tagger, batch.subset(ids([sentence]))[0], max_shown)
    if is_empty:
        raise Error.at(block.name, "no sentences")


def explain(tagger: SequenceTagger, sentence: Batch, max_shown: float = SHOWN) -> Explanation:
    """Keep the `max_shown` likeliest candidates of each word, and those on either path."""
    model, words, sentence = tagger.model, sentence.words, tagger.normalized(sentence)
    fixed = tagger.fixed_tags(sentence)
    scorer = tagger.scorer(_pruning_with_a_path(tagger, sentence))
    lattice, z = scorer.stepwise_lattice(sentence, fixed), scorer.local_normalisers(sentence)
    trellis = _Trellis(lattice, z, model)
    greedy = trellis.greedy
    columns, is_known = [], model.knows(sentence.words)
    for word in range(len(sentence)):
        cells, best = trellis.cells(word), trellis.best_label(word)
        ranked = sorted(cells, key=lambda label: -cells[label].posterior)
        shown = [
            cells[label]
            for rank, label in enumerate(ranked)
            if rank < max_shown or label in (best, greedy[word])
        ]
        runner_up, reasons = _reasons(model.feature_scores(sentence, word), best, ranked)
        column = TrellisColumn(
            word=words.at(word),
            is_known=is_known[word],
            cells=shown,
            hidden=len(cells) - len(shown),
            runner_up=None if runner_up is None else model.label_names[runner_up],
            reasons=reasons,
        )
        columns.append(column)
    is_generative, is_local = model.generative is not None, z is not None
    return Explanation(columns, trellis.best, trellis.total, is_generative, is_local)


def _pruning_with_a_path(tagger: SequenceTagger, sentence: Batch) -> Pruning:
    """Return the first of a tagger's prunings that leaves a path. None has a beam here."""

    def search(batch: Batch, pruning: Pruning) -> tuple[int, Flags]:
        _, failed_at = best_paths(tagger.scorer(pruning).lattice(batch, tagger.fixed_tags(batch)))
        return failed_at[0], failed_at >= 0

    prunings = [pruning._replace(beam=0) for pruning in tagger.prunings]
    *_, (attempt, failed_at) = search_with_retries(sentence, prunings, search)
    if failed_at >= 0:
        raise tagger.no_path(sentence, failed_at)
    return attempt.pruning


class _KernelCells(NamedTuple):
    """The cells that a kernel filled. Column 0 is the start, so word k has column k + 1."""

    cells: Array
    bounds: Ids
    log_divisors: Floats  # of each column's scores

    def of_word(self, word: int) -> Array:
        return np.arange(self.bounds[word + 1], self.bounds[word + 2])


class _Trellis:
    """The tables of Viterbi and of forward-backward for one sentence, side by side.

    z  the local normalisers Z(t, i), if the model has any. The kernels need each in the weight of
       candidate i at t - 1, and `_cell` moves it back to the arc into word t
    """

    def __init__(self, lattice: Lattice, z: Floats | None, model: Model) -> None:
        self.model, self.names, self.greedy = model, model.label_names, greedy_paths(lattice)[0]
        n_words, boundary = len(lattice.rows), lattice.chain.boundary
        self.candidates = bounds, state, weight = lattice.each_word()
        self.log_z = np.zeros((n_words + 1, boundary + 1))
        if z is not None:
            self.log_z[:-1] = log(z)
            word = row_of(bounds)
            log_divisor = self.log_z[word + 1, state] + self.log_z[0, boundary] * (word == 0)
            weight = weight * np.exp(-log_divisor)
        self.lattice = lattice = lattice._replace(
            candidates=Candidates(bounds, state, weight), rows=id_range(0, n_words)
        )
        delta, last = viterbi_trellis(lattice)
        alpha, self.beta = forward_backward_trellis(lattice)
        self.delta, self.alpha = _KernelCells(*delta), _KernelCells(*alpha)
        self.path = [last]  # the best path's cell for each word
        while len(self.path) < len(lattice.rows):
            self.path.append(self.delta.cells[self.path[-1]]["back_pointer"])
        self.path.reverse()
        end = self.delta.cells[last]
        final = self._arc(end, lattice.chain.boundary)
        self.best = float(log(end["score"] * final) + self.delta.log_divisors[-1])
        self.total = float(log_totals(lattice)[0][0])

    def best_label(self, word: int) -> int:
        return int(self.delta.cells[self.path[word]]["label"])

    def cells(self, word: int) -> dict[int, Cell]:
        """Return the cell of each candidate of a word, by its label."""
        own, on_path = self.delta.cells[self.delta.of_word(word)], self.delta.cells[self.path[word]]
        found = {}
        for candidate in np.unique(own["candidate"]):
            histories = own[own["candidate"] == candidate]
            is_best = candidate == on_path["candidate"]
            cell = on_path if is_best else histories[histories["score"].argmax()]
            found[int(cell["label"])] = self._cell(word, cell)
        return found

    def _cell(self, word: int, cell: Array) -> Cell:
        candidates, candidate, label = self.candidates, cell["candidate"], cell["label"]
        before = self.delta.cells[cell["back_pointer"]]
        summed = self.alpha.of_word(word)
        summed = summed[self.alpha.cells["candidate"][summed] == candidate]
        alpha = self.alpha.cells["score"][summed]
        next_z, own_z = self.log_z[word + 1, label], self.log_z[word, before["label"]]
        forward = log(alpha.sum()) + self.alpha.log_divisors[word + 1] + next_z
        posterior = min(alpha @ self.beta[summed], 1)
        return Cell(
            tag=self.names[label],
            state_word=self.model.state_word(candidates.state[candidate]),
            emission=log(candidates.weight[candidate]),
            transition=log(self._arc(before, candidates.state[candidate])) - own_z,
            viterbi=log(cell["score"]) + self.delta.log_divisors[word + 1] + next_z,
            forward=forward,
            # posterior = forward * backward / P(words)
            backward=log(posterior) + self.total - forward if posterior else -np.inf,
            posterior=posterior,
            back_pointer=self.names[before["label"]] if word else None,
            is_best=label == self.best_label(word),
            is_greedy=label == self.greedy[word],
        )

    def _arc(self, cell: Array, state: int) -> float:
        return float(self.lattice.chain.arcs(int(cell["context"]), int(cell["label"]))[state])


def _reasons(
    contributions: dict[str, Floats], best: int, ranked: list[int]
) -> tuple[int | None, list[tuple[str, float]]]:
    """Return the best label's runner-up, and the features that most set the two apart.

    The share of any word vectors is always among them.
    """
    if not contributions:
        return None, []
    by_score = np.argsort(-np.sum(list(contributions.values()), axis=0)).tolist()
    runner_up = next((label for label in (*ranked, *by_score) if label != best), None)
    if runner_up is None:
        return None, []
    margins = [
        (name, float(weights[best] - weights[runner_up])) for name, weights in contributions.items()
    ]
    margins.sort(key=lambda reason: -abs(reason[1]))
    return runner_up, [each for k, each in enumerate(margins) if k < SHOWN or each[0] == VECTOR]
