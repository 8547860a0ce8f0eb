"""Probabilities of sentences and of their tags, by the forward algorithm."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hmmtag.core.arrays import (
    NO_TAG,
    Array,
    Flags,
    Floats,
    Ids,
    bounds_of,
    first_true,
    ids,
    row_of,
    totals,
)
from hmmtag.core.batch import Batch, Block
from hmmtag.core.cache import ThreadCache
from hmmtag.core.errors import Error, quote
from hmmtag.core.options import ReadOptions, check_choice
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary, join_rows
from hmmtag.formats.cells import on_one_line
from hmmtag.formats.reader import read_blocks
from hmmtag.formats.recovery import results_in_order, up_to_error
from hmmtag.inference import _second_order
from hmmtag.inference._forward_backward import log_totals
from hmmtag.inference.lattice import Candidates, Lattice
from hmmtag.inference.pruning import EXACT, Pruning
from hmmtag.models.base import GenerativeModel
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.pipeline.reader import BatchReader
from hmmtag.pipeline.tagger import SequenceTagger, search_with_retries

KINDS = ("words", "joint", "tags", "conditional")
MAX_ARCS = 10_000  # for each word; past this the sum skips negligible paths unless asked not to
NEAR_EXACT = Pruning(max_candidates=64, ratio=1e-7, beam=1e-9)


class Likelihoods(NamedTuple):
    """A batch, and the log probability and the counts of each of its sentences."""

    batch: Batch
    logs: Floats
    events: Ids  # words, and the end where the model has one
    unknown: Ids


class Likelihood:
    """A scorer of batches that computes one of the KINDS of probability. Threads may share one."""

    def __init__(self, pipeline: Pipeline, of: str, exact: bool = False) -> None:
        check_choice("--of", of, KINDS)
        self.of, self.name, self.model = of, pipeline.name, pipeline.model
        if of != "conditional":
            self._generative()
        self.model.warn_if_slow()
        self.tagger, self._joint_scorers = SequenceTagger(self.model), ThreadCache()
        n_arcs = len(self.model.label_names) ** (self.model.history + 1)
        is_cheap = n_arcs <= MAX_ARCS or self.model.pruning == EXACT
        self.pruning = EXACT if exact or is_cheap else NEAR_EXACT

    def __call__(self, batch: Batch) -> Likelihoods:
        parts = list(map(self._score, batch.slices(self.model.lattice_words)))
        logs, unknown = map(np.concatenate, zip(*parts, strict=True))
        events, generative = np.diff(batch.bounds), self.model.generative
        if generative and generative.has_end:
            events += 1
        return Likelihoods(batch, logs, events, ids(unknown))

    def _score(self, batch: Batch) -> tuple[Floats, Array]:
        """Return each sentence's log probability, and its number of unknown words."""
        is_unknown = ~self.model.knows(batch.words)
        if self.of == "words":
            logs = self._words(batch, is_unknown)
        elif self.of == "tags":
            logs = self._tags(batch)
        elif self.of == "conditional":
            logs = self._conditional(batch)
        else:  # P(words, tags) = P(words) * P(tags | words)
            logs = self._words(batch, is_unknown) + self._conditional(batch)
        return logs, np.bincount(row_of(batch.bounds)[is_unknown], minlength=batch.n_sentences)

    def _generative(self) -> GenerativeModel:
        if not self.model.generative:
            problem = f"a {self.model.type} model gives no P(words) or P(tags)"
            raise Error.at(self.name, f"{problem}; use --of conditional")
        return self.model.generative

    def _words(self, batch: Batch, is_unknown: Flags) -> Floats:
        """P(words) = the sum over all tags of P(words, tags), with unknown words spelt out."""
        spelling = self._generative().spelling(to_nfc(batch.words[is_unknown]))
        sentence = row_of(batch.bounds)[is_unknown]
        return self._total(batch, self._joint) + totals(sentence, spelling, batch.n_sentences)

    def _conditional(self, batch: Batch) -> Floats:
        """P(tags | words) = the weight of the paths with these tags / that of all paths"""
        logs, _ = log_totals(self._decoding(batch, EXACT, self._gold(batch)))
        is_possible = logs > -np.inf
        logs[is_possible] -= self._total(batch, self._decoding)[is_possible]
        return np.minimum(logs, 0)

    def _tags(self, batch: Batch) -> Floats:
        """P(tags) is the weight of the one path through a lattice that has only those tags."""
        tags, K = self._gold(batch), len(self.model.tags)
        if (word := first_true(tags == NO_TAG)) is not None:
            raise Error.at(batch.place(word), f"{quote(batch.words.at(word))} has no tag")
        # Row k holds tag k, and row K, for a tag that the model lacks, nothing.
        candidates = Candidates(ids([*range(K + 1), K]), ids(np.arange(K)), np.ones(K))
        logs, _ = log_totals(Lattice(self._generative().tag_chain, candidates, tags, batch.bounds))
        return logs

    def _total(self, batch: Batch, lattice_of: Callable[[Batch, Pruning], Lattice]) -> Floats:
        """Sum over each sentence's paths. One that pruning leaves with none is summed exactly."""

        def search(part: Batch, pruning: Pruning) -> tuple[Floats, Flags]:
            lattice = lattice_of(part, pruning)
            is_second_order = _second_order.is_applicable(lattice)
            forward = _second_order.log_totals if is_second_order else log_totals
            logs, failed_at = forward(lattice)
            return logs, failed_at >= 0

        logs = np.empty(batch.n_sentences)
        prunings = [EXACT] if self.pruning == EXACT else [self.pruning, EXACT]
        for attempt, own_logs in search_with_retries(batch, prunings, search):
            logs[attempt.sentences] = own_logs
        return logs

    def _joint(self, batch: Batch, pruning: Pruning) -> Lattice:
        make_scorer = partial(self._generative().joint_scorer, pruning)
        return self._joint_scorers.get(pruning, make_scorer).lattice(batch)

    def _decoding(self, batch: Batch, pruning: Pruning, fixed: Ids | None = None) -> Lattice:
        """The lattice that decoders get, but with any arcs that only they rule out."""
        return self.tagger.scorer(pruning).lattice(batch, fixed)._replace(chain=self.model.chain)

    def _gold(self, batch: Batch) -> Ids:
        """Return the input's tags. One that the model lacks is K, and has probability 0."""
        K = len(self.model.tags)
        tags = batch.tag_ids(Vocabulary(Spans.of(self.model.tags)), K)
        if 2 * np.count_nonzero(tags == K) > len(tags):  # so it is the wrong column
            self.tagger.given_tags(batch)
        return tags


def score_files(
    pipeline: Pipeline,
    paths: Iterable[str],
    options: ReadOptions,
    of: str,
    exact: bool,
    workers: Workers,
) -> Iterator[Likelihoods]:
    work = partial(_score_block, pipeline.reader, Likelihood(pipeline, of, exact))
    request = pipeline.read_request(options)._replace(tagged=of != "words", streaming=True)
    return results_in_order(workers.map(partial(up_to_error, work), read_blocks(paths, request)))


def _score_block(reader: BatchReader, likelihood: Likelihood, block: Block) -> Likelihoods:
    return likelihood(reader(block))


def perplexity(log: float, events: int) -> float:
    """exp(-log probability / events)"""
    return math.exp(-log / events) if -log / events < 700 else math.inf


def summary(results: Iterable[Likelihoods]) -> dict[str, Any]:
    """Return the object of `likelihood --json`, in which what is not finite is None."""
    sentences = tokens = unknown = events = 0
    total = 0.0
    for result in results:
        sentences += result.batch.n_sentences
        tokens += len(result.batch)
        unknown += int(result.unknown.sum())
        events += int(result.events.sum())
        for log in result.logs.tolist():  # strictly in order, so that the batches change nothing
            total += log
    overall = perplexity(total, events) if events else math.nan
    return {
        "sentences": sentences,
        "tokens": tokens,
        "unknown_tokens": unknown,
        "log_likelihood": total if math.isfinite(total) else None,
        "perplexity": overall if math.isfinite(overall) else None,
    }


class ScoredLine(NamedTuple):
    """One line of the output of `likelihood`."""

    log: float
    perplexity: float
    words: str


def by_line(result: Likelihoods) -> list[ScoredLine | None]:
    """Give a line to each sentence, or to each record or line of running text, even if empty."""
    batch = result.batch
    line, n_lines = np.arange(batch.n_sentences), batch.n_sentences
    if batch.records:
        own_lines = [record.line for record in batch.records]
        line, n_lines = np.searchsorted(own_lines, batch.lines(batch.firsts)), len(own_lines)
    elif batch.block.layout.keeps_lines:
        line, n_lines = batch.lines(batch.firsts), batch.block.n_lines
    logs, events = totals(line, result.logs, n_lines), totals(line, result.events, n_lines)
    sentence_bounds = bounds_of(np.bincount(line, minlength=n_lines))
    texts = join_rows(batch.words, batch.bounds[sentence_bounds], b" ")
    texts = texts.mapped_if_containing(b"\t\r\n", on_one_line)
    return [
        ScoredLine(log, perplexity(log, n), text) if n else None
        for log, n, text in zip(logs.tolist(), events.tolist(), texts.tolist(), strict=True)
    ]
