"""With pruning off, every search agrees with the enumeration of all paths."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from library import likelihood
from oracles import SCHEMES, batch_of, corpora, entity_corpus, every_path, fit, fit_hmm, texts
from pytest import approx

from hmmtag.core.batch import Batch
from hmmtag.core.dictionary import Dictionary
from hmmtag.core.errors import Error
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.pipeline.component import DecodeOptions
from hmmtag.pipeline.tagger import SequenceTagger

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")
orders = pytest.mark.parametrize("order", [0, 1, 2])
kinds = pytest.mark.parametrize("kind", ["maxent", "memm", "crf"])
few = settings(max_examples=12)
N_BEST = 5


def check(model, batch, enumerated, name=lambda tag: tag, dictionary=None, keep_tags=False):
    """Compare each decoder with `every_path` of each sentence. `name` gives a label's tag."""

    def decode(decoder="viterbi", confidence=False, n_best=None):
        options = DecodeOptions(decoder, exact=True, keep_tags=keep_tags, n_best=n_best)
        return SequenceTagger(model, options, dictionary).tag(batch, confidence)

    if not all(enumerated):
        with pytest.raises(Error, match=f"^<input>:{enumerated.index({}) + 1}: "):
            decode()
        return
    viterbi, greedy, posterior = (
        decode(decoder, confidence=True) for decoder in ("viterbi", "greedy", "posterior")
    )
    ranking = decode(n_best=N_BEST)
    for k, paths in enumerate(enumerated):
        positions = slice(*batch.bounds[k : k + 2])

        def named(tags, positions=positions):
            return tuple(model.tags[tag] for tag in tags[positions])

        total = sum(map(math.prod, paths.values()))
        labels = {tuple(map(name, path)): path for path in paths}
        assert len(labels) == len(paths)
        probability = {tags: math.prod(paths[path]) / total for tags, path in labels.items()}
        marginal = Counter()
        for tags, p in probability.items():
            marginal.update(dict.fromkeys(enumerate(tags), p))

        assert probability[named(viterbi.tags)] == approx(max(probability.values()))
        for found in viterbi, greedy, posterior:
            assert found.confidence[positions] == approx(
                [marginal[x] for x in enumerate(named(found.tags))]
            )

        best = sorted(probability.values(), reverse=True)[:N_BEST]
        listed = [named(path) for path in ranking.n_best.tags[: len(best)]]
        assert ranking.n_best.probabilities[:, k] == approx(best + [-1] * (N_BEST - len(best)))
        assert [probability[tags] for tags in listed] == approx(best) and len(set(listed)) == len(
            best
        )

        check_greedy(labels[named(greedy.tags)], paths)
        check_posterior(named(posterior.tags), probability, marginal, model.metadata.scheme)


def check_greedy(chosen, paths):
    """Each step is the best of those that lead somewhere."""
    for t in range(len(chosen)):
        steps = [factors[t] for path, factors in paths.items() if path[:t] == chosen[:t]]
        assert paths[chosen][t] == approx(max(steps), abs=0, rel=1e-6)


def check_posterior(chosen, paths, marginal, scheme):
    """No path has a greater product of marginals; without a scheme, no sequence at all has."""

    def product(tags):
        return math.prod(marginal[pair] for pair in enumerate(tags))

    if scheme:
        assert oracles.is_legal(chosen, scheme)
        assert product(chosen) >= max(map(product, paths)) * (1 - 1e-6)
    else:
        maxima = [max(p for (t, _), p in marginal.items() if t == k) for k in range(len(chosen))]
        assert product(chosen) == approx(math.prod(maxima))


@orders
@pytest.mark.parametrize("alpha", [None, 0.3])
@pytest.mark.parametrize("dense_cells", [1 << 20, 1])
@few
@given(corpus=corpora(), text=texts())
def test_textbook_hmms(order, alpha, dense_cells, corpus, text):
    with patch("hmmtag.models.hmm.transitions.MAX_DENSE_CELLS", dense_cells):
        model = fit_hmm(corpus, order, "laplace" if alpha else "none", alpha=alpha)
        factors = oracles.textbook(corpus, order, alpha or 0)
        seen = [[word for word, _ in pairs] for pairs in corpus[:2]]  # possible without smoothing
        for sentences in text, seen:
            enumerated = [every_path(factors, words, model.tags) for words in sentences]
            check(model, Batch.of(sentences), enumerated)
            totals = [sum(map(math.prod, paths.values())) for paths in enumerated]
            logs = likelihood(model, "words", Batch.of(sentences))
            assert np.exp(logs) == approx(totals, abs=0, rel=1e-9)


@orders
@pytest.mark.parametrize("dense_cells", [1 << 20, 1])
@few
@given(corpus=corpora(), text=texts(), frequent=st.sampled_from([1, 3, 1000]))
def test_interpolated_hmms_with_states_for_frequent_words(
    order, dense_cells, corpus, text, frequent
):
    with patch("hmmtag.training.hmm.MIN_LEXICALIZED_COUNT", frequent):
        model, dense = (fit_hmm(corpus, order, "interpolated") for _ in range(2))
    with patch("hmmtag.models.hmm.transitions.MAX_DENSE_CELLS", dense_cells):
        assert (len(model.chain.label) > len(model.tags) + 1) >= (order > 0 and frequent == 1)
    factors = oracles.walked(dense)
    check(model, Batch.of(text), [every_path(factors, words, model.tags) for words in text])


@cache
def loglinear_model(kind, scheme=None):
    corpus = entity_corpus(scheme, 25, kinds=["PER"]) if scheme else oracles.toy_corpus(15)
    model = fit(corpus, type=kind)
    return model, sorted({word for pairs in corpus for word, _ in pairs} | {"Zed"})


def sentences_of(words):
    return st.lists(
        st.lists(st.sampled_from(words), min_size=1, max_size=4), min_size=1, max_size=3
    )


def enumerate_labels(model, text, allowed=lambda k, tags: True):
    """Return the paths of each sentence, and what names their labels' tags."""

    def name(label):
        return model.tags[model.labels.tag[label]]

    def is_legal(path):
        K = len(model.label_names)
        return model.labels.legal is None or model.labels.legal[(K, *path), (*path, K)].all()

    factors, labels = oracles.loglinear(model), range(len(model.label_names))
    return [
        every_path(
            factors, words, labels, lambda p, k=k: is_legal(p) and allowed(k, [*map(name, p)])
        )
        for k, words in enumerate(text)
    ], name


@kinds
@pytest.mark.parametrize("scheme", [None, *SCHEMES])
@settings(max_examples=6)
@given(data=st.data())
def test_loglinear_models(kind, scheme, data):
    model, words = loglinear_model(kind, scheme)
    text = data.draw(sentences_of(words))
    enumerated, name = enumerate_labels(model, text)
    check(model, Batch.of(text), enumerated, name)
    for sentence, paths in zip(text, enumerated, strict=True):
        if scheme:  # the labels' paths are the legal sequences of the scheme, no more and no fewer
            legal = every_path(
                lambda *_: [1], sentence, model.tags, lambda tags: oracles.is_legal(tags, scheme)
            )
            assert {tuple(map(name, path)) for path in paths} == set(legal)
        path = data.draw(st.sampled_from(sorted(paths)))
        gold = batch_of([list(zip(sentence, map(name, path), strict=True))])
        expected = math.log(math.prod(paths[path]) / sum(map(math.prod, paths.values())))
        assert likelihood(model, "conditional", gold)[0] == approx(expected, abs=1e-6)


@orders
@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=6)
@given(data=st.data())
def test_hmms_keep_to_the_entity_scheme(order, scheme, data):
    corpus = entity_corpus(scheme, 25, kinds=["PER"])
    model, factors = fit_hmm(corpus, order, "laplace"), oracles.textbook(corpus, order, 1)
    text = data.draw(sentences_of([*model.words.tolist(), "Zed"]))
    enumerated = [
        every_path(factors, words, model.tags, lambda tags: oracles.is_legal(tags, scheme))
        for words in text
    ]
    check(model, Batch.of(text), enumerated)


def draw_constraints(data, model, text):
    """Return a batch with some tags to keep, the options for it, and the test of a path."""
    tags, words = st.sampled_from(model.tags), sorted({word for words in text for word in words})
    listed = data.draw(st.dictionaries(st.sampled_from(words), st.sets(tags, min_size=1)))
    kept = [[(word, data.draw(st.just("_") | st.just("_") | tags)) for word in s] for s in text]
    rows = [sorted(map(model.tags.index, tags)) for tags in listed.values()]
    bounds = np.cumsum([0, *map(len, rows)], dtype="i4")
    flat = np.array([tag for row in rows for tag in row], "i4")
    dictionary = Dictionary(Vocabulary(Spans.of(listed)), model.tags, bounds, flat)

    def allowed(k, path):
        return all(
            tag in listed.get(word, model.tags) if fixed == "_" else tag == fixed
            for (word, fixed), tag in zip(kept[k], path, strict=True)
        )

    return batch_of(kept), {"dictionary": dictionary, "keep_tags": True}, allowed


@orders
@pytest.mark.parametrize("smoothing", ["none", "laplace", "interpolated"])
@few
@given(corpus=corpora(), text=texts(), data=st.data())
def test_hmms_with_a_dictionary_and_kept_tags(order, smoothing, corpus, text, data):
    with patch("hmmtag.training.hmm.MIN_LEXICALIZED_COUNT", 3):
        model = fit_hmm(corpus, order, smoothing)
    factors = oracles.textbook(corpus, order, smoothing == "laplace")
    factors = oracles.walked(model) if smoothing == "interpolated" else factors
    batch, constraints, allowed = draw_constraints(data, model, text)
    enumerated = [
        every_path(factors, words, model.tags, lambda path, k=k: allowed(k, path))
        for k, words in enumerate(text)
    ]
    check(model, batch, enumerated, **constraints)


@kinds
@pytest.mark.parametrize("scheme", [None, "IOB1", "IOB2"])
@settings(max_examples=6)
@given(data=st.data())
def test_loglinear_models_with_a_dictionary_and_kept_tags(kind, scheme, data):
    model, words = loglinear_model(kind, scheme)
    text = data.draw(sentences_of(words))
    batch, constraints, allowed = draw_constraints(data, model, text)
    check(model, batch, *enumerate_labels(model, text, allowed), **constraints)


def test_a_long_sentence_does_not_underflow():
    corpus = [[("a", "X"), ("a", "X"), ("b", "X")]]
    words = ["a", "b"] * 10_000
    expected = sum(map(math.log, oracles.textbook(corpus, 2, 1)(words, ["X"] * len(words))))
    model = fit_hmm(corpus, 2, "laplace")
    assert likelihood(model, "words", Batch.of([words]))[0] == approx(expected)
    prediction = SequenceTagger(model).tag(Batch.of([words]), with_confidence=True)
    assert prediction.confidence == approx(1)


@pytest.mark.parametrize("n_best", [None, 4])
def test_a_sentence_that_pruning_leaves_without_a_path_is_searched_again(n_best):
    """With one candidate a word, `York` alone has no legal path, and no sentence has four."""
    model = fit_hmm(entity_corpus("IOB2"), 2, "interpolated")
    model = replace(model, pruning=model.pruning._replace(max_candidates=1))
    batch = Batch.of([["met", "Ada"], ["in", "York"], ["Oslo"]])
    pruned, exact = (
        SequenceTagger(model, DecodeOptions(exact=flag, n_best=n_best)).tag(batch, not n_best)
        for flag in (False, True)
    )
    assert (pruned.tags == exact.tags).all()
    if n_best:
        assert pruned.n_best.probabilities == approx(exact.n_best.probabilities)
    else:
        assert pruned.confidence == approx([1, 1, *exact.confidence[2:4], 1])
