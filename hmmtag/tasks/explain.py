"""The trellis of one sentence, as numbers that a person can follow."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, log
from hmmtag.core.batch import Batch
from hmmtag.decoding import Runner, impossible
from hmmtag.inference._trellis import Trellis
from hmmtag.inference.decoders import Search
from hmmtag.models.loglinear.base import LogLinear

SHOWN = 5  # candidates of a word, and features


class Cell(NamedTuple):
    """One candidate. At order 2 it has a cell for each history: this gives the best, and sums."""

    tag: str
    emission: float  # this and the next four are natural logarithms
    transition: float  # from `back`
    viterbi: float
    forward: float
    backward: float
    posterior: float
    back: str | None  # the tag before it on its best path
    is_best: bool
    is_greedy: bool


class Column(NamedTuple):
    word: str
    is_known: bool
    cells: list[Cell]
    hidden: int  # further candidates
    rival: str | None  # the likeliest other tag
    reasons: list[tuple[str, float]]  # features, and what they add for the best tag over the rival

    @property
    def best(self) -> str:
        return next(cell.tag for cell in self.cells if cell.is_best)

    @property
    def greedy(self) -> str:
        return next(cell.tag for cell in self.cells if cell.is_greedy)


class Explanation(NamedTuple):
    columns: list[Column]
    best: float  # log weight of the best path
    total: float  # and of all paths


def explain(runner: Runner, sentence: Batch) -> Explanation:
    model = runner.model
    for pruning in runner.prunings:
        lattice = runner.lattice(sentence, pruning._replace(beam=0))
        trellis = Trellis(lattice)
        best_tags, best = trellis.viterbi(), float(trellis.logs[0])
        if trellis.failed[0] < 0:
            break
    else:
        raise impossible(model, sentence, trellis.failed[0])
    names = model.labels if isinstance(model, LogLinear) else model.tags
    greedy = Search(lattice, np.arange(len(names), dtype=np.int32)).greedy()
    maxima, _, max_bounds, max_scale = trellis.inside(0, summing=False)
    sums, beta, sum_bounds, sum_scale = trellis.inside(0, summing=True)
    total, known, columns = float(sum_scale[-1]), model.knows(sentence.words), []
    path = [maxima[-1]]
    while path[-1]["back"] > 0:
        path.append(maxima[path[-1]["back"]])
    for word, on_path in enumerate(path[:0:-1]):
        t, cells = word + 1, {}
        ours, summed = maxima[max_bounds[t] : max_bounds[t + 1]], slice(*sum_bounds[t : t + 2])
        for candidate in np.unique(ours["candidate"]):
            own = ours[ours["candidate"] == candidate]
            cell, same = own[own["score"].argmax()], sums["candidate"][summed] == candidate
            cell = on_path if candidate == on_path["candidate"] else cell
            before, tag = maxima[cell["back"]], int(cell["tag"])
            alpha = sums["score"][summed][same]
            forward, posterior = log(alpha.sum()) + sum_scale[t], min(alpha @ beta[summed][same], 1)
            arcs = lattice.chain.arcs(before["context"], before["tag"])
            cells[tag] = Cell(
                names[tag],
                log(lattice.candidates.weight[candidate]),
                log(arcs[lattice.candidates.state[candidate]]),
                log(cell["score"]) + max_scale[t],
                forward,
                log(posterior) + total - forward if posterior else -np.inf,
                posterior,
                names[before["tag"]] if word else None,
                tag == best_tags[word],
                tag == greedy[word],
            )
        ranked = sorted(cells, key=lambda tag: -cells[tag].posterior)
        shown = [
            cells[tag]
            for k, tag in enumerate(ranked)
            if k < SHOWN or tag in (best_tags[word], greedy[word])
        ]
        rival, reasons = _reasons(model.evidence(sentence, word), best_tags[word], ranked)
        rival_name, hidden = None if rival is None else names[rival], len(cells) - len(shown)
        columns.append(
            Column(sentence.words.at(word), known[word], shown, hidden, rival_name, reasons)
        )
    return Explanation(columns, best, total)


def _reasons(
    evidence: dict[str, Array], best: int, ranked: list[int]
) -> tuple[int | None, list[tuple[str, float]]]:
    totals = sum(evidence.values(), np.zeros(1))
    others = [tag for tag in (*ranked, *np.argsort(-totals).tolist()) if tag != best]
    if not evidence or not others:
        return None, []
    margins = [
        (name, float(weights[best] - weights[others[0]])) for name, weights in evidence.items()
    ]
    return others[0], sorted(margins, key=lambda reason: -abs(reason[1]))[:SHOWN]
