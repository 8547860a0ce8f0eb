"""An HMM's numbers are real probabilities."""

import itertools
import math
from unittest.mock import patch

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from library import likelihood, load_model, with_warnings
from oracles import batch_of, corpora, fit_hmm, texts
from pytest import approx

from hmmtag.core.batch import Batch
from hmmtag.core.strings.spans import Spans
from hmmtag.models.hmm.additive import warn_if_laplace_is_slow
from hmmtag.tasks.likelihood import KINDS

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")
orders = pytest.mark.parametrize("order", [0, 1, 2])
smoothings = pytest.mark.parametrize("smoothing", ["none", "laplace", "interpolated"])
few = settings(max_examples=10)


def assert_normalised(model):
    for chain in model.chain, model.tag_chain:
        assert chain.arcs(chain.start, chain.boundary)[chain.boundary] == 0  # no sentence is empty
        histories = {(chain.start, chain.boundary)} | {
            (context, chain.label[state])
            for state, contexts in enumerate(chain.link)
            for context in contexts
            if state != chain.boundary
        }
        sums = np.array([chain.arcs(*history).sum() for history in histories])
        assert sums == approx(1)
    emission, states = model.emissions(model.words.spans + Spans.of(["<unknown>"]))
    sums = np.bincount(states.ravel(), emission.ravel(), len(model.chain.label))
    assert np.delete(sums, model.chain.boundary) == approx(1)


@orders
@smoothings
@few
@given(corpus=corpora("XYZ_").filter(lambda corpus: corpus[0][0][1] != "_"))
def test_every_distribution_sums_to_one(order, smoothing, corpus):
    with patch("hmmtag.training.hmm.MIN_LEXICALIZED_COUNT", 3):
        assert_normalised(fit_hmm(corpus, order, smoothing))


def test_the_bundled_hmm_sums_to_one():
    assert_normalised(load_model("en-pos"))


def test_spellings_sum_to_one():
    """Those of up to two bytes, plus the probability of a longer one."""
    model = fit_hmm(oracles.toy_corpus(50), 2, "interpolated")
    steps, end = np.exp(model._byte_bigrams), 0
    words = [bytes(word) for n in (1, 2) for word in itertools.product(range(1, 256), repeat=n)]
    spelled = model.spelling(
        Spans.from_terminated(np.frombuffer(b"\0".join([*words, b""]), np.uint8))
    )
    longer = steps[end, 1:] @ steps[1:, 1:] @ steps[1:, 1:].sum(axis=1)
    assert steps.sum(axis=1) == approx(1)
    assert np.exp(spelled).sum() + longer == approx(1)


@orders
@smoothings
def test_sentences_of_one_length_have_the_probability_of_that_length(order, smoothing):
    """Summing P(words) over all words, or P(tags) over all tags, leaves P(length)."""
    corpus = [[("a", "X"), ("b", "Y")], [("b", "X")], [("a", "Y"), ("a", "X"), ("c", "X")]]
    model = fit_hmm(corpus, order, smoothing)
    sentences = list(itertools.product("abc?", repeat=3))
    spelling = [words.count("?") * model.spelling(Spans.of("?"))[0] for words in sentences]
    words = likelihood(model, "words", Batch.of(sentences)) - spelling
    paths = [[("a", tag) for tag in tags] for tags in itertools.product("XY", repeat=3)]
    tags = likelihood(model, "tags", batch_of(paths))
    assert np.exp(words).sum() == approx(np.exp(tags).sum())


@orders
@pytest.mark.parametrize("alpha", [None, 0.5])
@few
@given(corpus=corpora(), text=texts(3))
def test_every_kind_of_likelihood_follows_the_textbook(order, alpha, corpus, text):
    model = fit_hmm(corpus, order, "laplace" if alpha else "none", alpha=alpha)
    factors, words = oracles.textbook(corpus, order, alpha or 0), text[0]
    wordless = [[("", tag) for _, tag in pairs] for pairs in corpus]
    transitions, emitted = oracles.textbook(wordless, order, alpha or 0), {}
    for tag in model.tags:  # what is left of the emissions when all words are one
        n = sum(pairs.count(("", tag)) for pairs in wordless)
        emitted[tag] = (n + (alpha or 0)) / (n + 2 * (alpha or 0))
    paths = list(itertools.product(model.tags, repeat=len(words)))
    joint = np.array([math.prod(factors(words, path)) for path in paths])
    expected = {
        "words": [joint.sum()] * len(paths),
        "joint": joint,
        "conditional": joint / (joint.sum() or 1),
        "tags": [
            math.prod(transitions([""] * len(path), path)) / math.prod(map(emitted.get, path))
            for path in paths
        ],
    }
    batch = batch_of([list(zip(words, path, strict=True)) for path in paths])
    for kind in KINDS:
        assert np.exp(likelihood(model, kind, batch)) == approx(expected[kind], abs=0, rel=1e-9)


@orders
@few
@given(corpus=corpora(), text=texts(3))
def test_interpolated_joints_sum_to_the_probability_of_the_words(order, corpus, text):
    with patch("hmmtag.training.hmm.MIN_LEXICALIZED_COUNT", 3):
        model, words = fit_hmm(corpus, order, "interpolated"), text[0]
    paths = list(itertools.product(model.tags, repeat=len(words)))
    batch = batch_of([list(zip(words, path, strict=True)) for path in paths])
    logs = {kind: likelihood(model, kind, batch) for kind in KINDS}
    assert np.logaddexp.reduce(logs["joint"]) == approx(logs["words"][0])
    assert logs["joint"] == approx(logs["words"] + logs["conditional"])
    if model.knows(batch.words).all():
        factors = oracles.walked(model)
        assert logs["joint"] == approx([np.log(factors(words, path)).sum() for path in paths])


@pytest.mark.parametrize(("order", "n_tags"), [(1, 317), (2, 47)])
def test_laplace_with_many_tags_warns_of_slow_tagging(order, n_tags):
    assert f"any of {n_tags} tags" in with_warnings(warn_if_laplace_is_slow, n_tags, order)[1]
    assert not with_warnings(warn_if_laplace_is_slow, n_tags - 1, order)[1]
