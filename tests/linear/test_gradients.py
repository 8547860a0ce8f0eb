"""The losses and their gradients, against their definitions and finite differences."""

import itertools

import numpy as np
import pytest
from conftest import run
from oracles import as_tsv, saved, toy_corpus
from pytest import approx

from hmmtag.core.arrays import bounds_of, ids
from hmmtag.linear._adagrad import Learner, Loss
from hmmtag.linear.classifier import FactoredOutcomes

K = 3
GOLDS = [[1], [0, 2, 2, 1], [0, -1, 2, 1], [-1, 0, -1], [-1, -1]]


def by_definition(loss, scores, transitions, gold, legal):
    """-log P(gold). A CRF sums over an unknown tag; the others skip what depends on one."""
    if loss == Loss.CRF:
        paths = [
            p
            for p in itertools.product(range(K), repeat=len(gold))
            if legal[(K, *p), (*p, K)].all()
        ]
        logs = np.array(
            [scores[range(len(p)), p].sum() + transitions[(K, *p), (*p, K)].sum() for p in paths]
        )
        agrees = [all(g in (-1, tag) for g, tag in zip(gold, p, strict=True)) for p in paths]
        return np.logaddexp.reduce(logs) - np.logaddexp.reduce(logs[agrees])
    total = 0
    for row, before, tag in zip(scores, [K, *gold], gold, strict=False):
        if tag >= 0 and (loss == Loss.MAXENT or before >= 0):
            logs = row + (transitions[before, :K] if loss == Loss.MEMM else 0)
            total += np.logaddexp.reduce(logs) - logs[tag]
    return total


def finite_differences(function, values, step=2**-8):
    slopes = np.zeros_like(values)
    for at in np.ndindex(values.shape):
        for sign in 1, -1:
            values[at] += sign * step
            slopes[at] += sign * function() / (2 * step)
            values[at] -= sign * step
    return slopes


@pytest.mark.parametrize("loss", [Loss.MAXENT, Loss.MEMM, Loss.CRF])
@pytest.mark.parametrize("gold", GOLDS, ids=str)
@pytest.mark.parametrize("is_restricted", [False, True])
def test_gradients_agree_with_finite_differences(loss, gold, is_restricted):
    rng, legal = np.random.default_rng(len(gold)), np.ones((K + 1, K + 1), bool)
    legal[1, 2] = legal[K, 2] = not is_restricted
    learner = Learner(loss, 1, K, len(gold), legal if is_restricted else None)
    learner.transitions[:] = rng.normal(size=learner.transitions.shape) * (loss != Loss.MAXENT)
    scores = rng.integers(-200, 200, (len(gold), K)) / 64  # exact in single precision

    def differentiate():
        return learner.differentiate(scores, np.array(gold, np.int32))

    value, *gradients = differentiate()
    assert value == approx(by_definition(loss, scores, learner.transitions, gold, legal), abs=1e-9)
    for gradient, values in zip(gradients, (scores, learner.transitions), strict=True):
        assert gradient == approx(finite_differences(lambda: differentiate()[0], values), abs=1e-5)


@pytest.mark.parametrize("gold", [[0], [2, 4, 1, 3]], ids=str)
def test_the_factored_loss_is_a_softmax_within_the_gold_group(gold):
    rng, groups = np.random.default_rng(0), [[0, 1, 2], [3, 4]]
    factors, log_prior = [[0], [0, 1], [0, 1, 2], [0, 2], [1]], rng.normal(size=5)
    factored = FactoredOutcomes(
        group=ids([0, 0, 0, 1, 1]),
        group_bounds=ids([0, 3, 5]),
        bounds=bounds_of(list(map(len, factors))),
        factor=ids(np.concatenate(factors)),
        log_prior=log_prior,
    )
    learner = Learner(Loss.FACTORED, 1, K, len(gold), factored=factored)
    scores = rng.integers(-200, 200, (len(gold), K)) / 64

    def loss():
        logs = log_prior + np.array([[row[own].sum() for own in factors] for row in scores])
        group_of = [next(group for group in groups if c in group) for c in gold]
        return sum(
            np.logaddexp.reduce(logs[t, group_of[t]]) - logs[t, c] for t, c in enumerate(gold)
        )

    value, gradient, _ = learner.differentiate(scores, ids(gold))
    assert value == approx(loss())
    assert gradient == approx(finite_differences(loss, scores), abs=1e-5)


@pytest.mark.parametrize("gold", [[2, 0], [0, 1, 2], [-1, 1, 2, -1]], ids=str)
def test_a_crf_learns_nothing_from_labels_that_no_legal_path_has(gold):
    legal = np.ones((K + 1, K + 1), bool)
    legal[1, 2] = legal[K, 2] = False
    learner = Learner(Loss.CRF, 1, K, len(gold), legal)
    scores = np.ones((len(gold), K))
    loss, by_scores, by_transitions = learner.differentiate(scores, np.array(gold, np.int32))
    assert loss == 0 and not by_scores.any() and not by_transitions.any()


@pytest.mark.parametrize(
    "command", ["train", "train --type memm", "train --type crf", "train-unsup --plain --states 9"]
)
def test_the_model_does_not_depend_on_vector_instructions(command, tmp_path):
    corpus = saved(tmp_path / "toy.tsv", as_tsv(toy_corpus(60)))
    run(*command.split(), corpus, "-o", tmp_path / "wide")
    run(*command.split(), corpus, "-o", tmp_path / "narrow", env={"HMMTAG_NO_AVX2": "1"})
    assert (tmp_path / "wide").read_bytes() == (tmp_path / "narrow").read_bytes()
