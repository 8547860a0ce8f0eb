"""`train-unsup`: Baum-Welch against hmmlearn, each method, restarts and resuming."""

import json
import signal
import subprocess
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from conftest import BUNDLE, COMMAND, fails, run
from hmmlearn.hmm import CategoricalHMM
from hypothesis import given, settings
from hypothesis import strategies as st
from library import likelihood, load_model, save_model, tagger_of, with_warnings
from oracles import (
    as_dictionary,
    as_tokens,
    as_tsv,
    batch_of,
    corpora,
    entity_corpus,
    fit,
    fit_hmm,
    is_legal,
    saved,
    toy_corpus,
)
from pytest import approx

from hmmtag.core.batch import Batch
from hmmtag.core.options import ReadOptions
from hmmtag.core.strings.spans import Spans
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.storage.files import load
from hmmtag.training.progress import silent
from hmmtag.training.unsupervised.checkpoint import Checkpoint
from hmmtag.training.unsupervised.initialization import SOURCES, UnsupervisedOptions, prepare
from hmmtag.training.unsupervised.runs import EmSchedule, EmTrainer, TrainingInterrupted

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning", "error::RuntimeWarning")


def start_from(source, corpus, folder, **more):
    """Start from what `corpus` gives of this source."""
    if source == "init":
        return UnsupervisedOptions(init=Pipeline.of(fit(corpus)), **more)
    given = {
        "states": 3,
        "dictionary": str(saved(folder / "words.dict", as_dictionary(corpus))),
        "labelled": [str(saved(folder / "few.tsv", as_tsv(corpus)))],
    }
    return UnsupervisedOptions(**{source: given[source]}, **more)


def learn(text, start, folder, schedule, dev=None, report=lambda *_: None, resume=False):
    """Return the model as it loads from its file, which validates it, and the last state."""
    paths = [str(saved(folder / "raw.txt", text))]
    method = prepare(paths, replace(start, read=ReadOptions("tokens")), Workers(), silent)
    checkpoint = Checkpoint(str(folder / "checkpoint"), method, schedule.seed, dev is not None)
    model, state = EmTrainer(method, schedule, checkpoint, dev, report).train(resume)
    save_model(model, folder / "model.npz")
    return load_model(folder / "model.npz"), state


def accuracy(model, corpus):
    found = tagger_of(model).tag_sents([word for word, _ in pairs] for pairs in corpus)
    return np.mean(
        [a == b for each in zip(found, corpus, strict=True) for a, b in zip(*each, strict=True)]
    )


def read_log(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toy")
    saved(folder / "raw.txt", as_tokens(toy_corpus(400, 1)))
    saved(folder / "few.tsv", as_tsv(toy_corpus(10)))
    saved(folder / "dev.tsv", as_tsv(toy_corpus(100, 2)))
    return folder


def test_ten_plain_iterations_match_hmmlearn(tmp_path):
    rng, tags, words = np.random.default_rng(0), list("ABCDE"), list("abcdefgh")
    peer = CategoricalHMM(5, n_features=8, n_iter=10, tol=-np.inf, init_params="")
    peer.startprob_, peer.transmat_ = rng.dirichlet([1] * 5), rng.dirichlet([1] * 5, 5)
    peer.emissionprob_ = rng.dirichlet([1] * 8, 5)

    def named(names, values):
        return dict(zip(names, values, strict=True))

    start = {"format": "hmmtag", "version": 1, "type": "tables"} | {
        "start": named(tags, peer.startprob_),
        "transitions": named(tags, map(partial(named, tags), peer.transmat_)),
        "emissions": named(tags, map(partial(named, words), peer.emissionprob_)),
    }
    saved(tmp_path / "start.json", json.dumps(start))
    text = [rng.integers(8, size=n) for n in rng.integers(1, 30, 60)]
    command = "train-unsup --format tokens --init start.json --plain --smoothing none -o end.json"
    command += " --iterations 10 --tolerance 0 --log log"
    lines = "".join(" ".join(words[k] for k in each) + "\n" for each in text)
    assert "limit of 10 iterations" in run(*command.split(), stdin=lines, cwd=tmp_path).err
    peer.fit(np.concatenate(text)[:, None], [len(each) for each in text])

    log, model = read_log(tmp_path / "log"), load_model(tmp_path / "end.json")
    assert [step["iteration"] for step in log] == list(range(1, 11))
    assert all(step["objective"] == step["log_likelihood"] and step["seconds"] >= 0 for step in log)
    assert [step["log_likelihood"] for step in log] == approx(list(peer.monitor_.history), abs=1e-6)
    assert model.parameters.matrix()[:, :-1] == approx(np.vstack([peer.transmat_, peer.startprob_]))
    assert approx(peer.emissionprob_) == model.parameters.emission[:-1].T


@pytest.mark.parametrize("source", [*SOURCES, "no final table"])
@pytest.mark.parametrize("smoothing", ["laplace", "none"])
@settings(max_examples=8)
@given(corpus=corpora(), seed=st.integers(0, 99))
def test_the_plain_objective_never_falls(tmp_path_factory, source, smoothing, corpus, seed):
    folder, text = tmp_path_factory.mktemp("em"), as_tokens(corpus)
    if source in SOURCES:
        start = start_from(source, corpus, folder, plain=True, smoothing=smoothing)
    else:
        start = UnsupervisedOptions(
            init=load(str(BUNDLE / "they-fish.json")), plain=True, smoothing=smoothing
        )
        text = text.translate(str.maketrans({"a": "they", "b": "they", "c": "fish", "d": "fish"}))
    model, state = learn(text, start, folder, EmSchedule(12, 0, seed=seed))
    assert len(state.steps) == 12 and model.has_end == (source in SOURCES)
    for before, after in pairwise(step.objective for step in state.steps):
        assert after >= before - 1e-9 * (1 + abs(before))


def test_the_reported_likelihood_is_that_of_the_model(tmp_path):
    text, start = as_tokens(toy_corpus(30)), UnsupervisedOptions(states=4, plain=True)
    model, _ = learn(text, start, tmp_path, EmSchedule(3))
    _, state = learn(text, start, tmp_path, EmSchedule(4))
    logs = likelihood(model, "words", Batch.of([line.split() for line in text.splitlines()]))
    assert logs.sum() == approx(state.steps[-1].log_likelihood)


def test_the_default_smoothing_of_plain_leaves_the_states_alive(tmp_path):
    rng = np.random.default_rng(0)
    text = as_tokens([(f"{k}-{rng.zipf(1.2)}",) for k in range(6)] for _ in range(200))
    model, _ = learn(text, UnsupervisedOptions(states=6, plain=True), tmp_path, EmSchedule(50))
    found = tagger_of(model).tag_sents(map(str.split, text.splitlines()))
    assert len({tag for pairs in found for _, tag in pairs}) >= 5


def test_the_best_start_is_kept(tmp_path):
    text, start = as_tokens(toy_corpus(60)), UnsupervisedOptions(states=4, plain=True)
    alone = [learn(text, start, tmp_path, EmSchedule(6, seed=seed))[1] for seed in range(5, 9)]
    best = np.argmax([state.steps[-1].objective for state in alone])  # that of 5 iterations
    model, state = learn(text, start, tmp_path, EmSchedule(5, starts=4, seed=5))
    assert len({state.steps[-1].objective for state in alone}) == 4
    assert (state.best_start, state.best_iteration) == (best + 1, 5)
    same, _ = learn(text, start, tmp_path, EmSchedule(5, seed=5 + int(best)))
    assert (model.parameters.emission == same.parameters.emission).all()


@pytest.mark.parametrize("source", ["labelled", "init"])
@pytest.mark.parametrize("plain", [False, True])
def test_dev_never_ends_worse_than_the_start(tmp_path, source, plain):
    """The raw text is backwards, so that it misleads."""
    text = as_tokens(pairs[::-1] for pairs in toy_corpus(300, 1))
    start, scores = start_from(source, toy_corpus(20), tmp_path, plain=plain), []

    def dev(model):
        scores.append(accuracy(model, toy_corpus(60, 2)))
        return scores[-1]

    model, state = learn(text, start, tmp_path, EmSchedule(4, 0), dev)
    assert len(scores) == 6  # the given model, the starting tables, and each iteration
    assert dev(model) == state.best_score == max(scores)


def test_the_command_says_what_it_kept(toy, tmp_path):
    command = "train-unsup raw.txt --labelled few.tsv --plain --dev dev.tsv --tolerance 0.001 -o"
    last = run(*command.split(), tmp_path / "model", cwd=toy).err.splitlines()[-1]
    scores = json.loads(run("eval", "dev.tsv", "--json", "-m", tmp_path / "model", cwd=toy).out)
    assert "converged after" in last and f"with {scores['accuracy']:.2%} on dev.tsv" in last


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("smoothing", ["interpolated", "laplace", "none"])
@pytest.mark.parametrize("plain", [False, True])
def test_init_keeps_the_tags_and_the_old_words(tmp_path, order, smoothing, plain):
    corpus = [*toy_corpus(30), [("Hello", "INTJ")]]
    old, path = fit_hmm(corpus, order, smoothing), str(tmp_path / "old.json")
    save_model(old, path)
    raw = corpus[:20] if smoothing == "none" else toy_corpus(100, 1)
    model, _ = learn(
        as_tokens(raw), UnsupervisedOptions(init=load(path), plain=plain), tmp_path, EmSchedule(2)
    )
    words = {word for pairs in corpus + raw for word, _ in pairs}
    assert model.tags == old.tags and set(model.words.tolist()) == words
    # `Hello` is not in the raw text, and nothing else is an INTJ.
    emission = dict(zip(model.tags, model.tag_emissions(Spans.of(["Hello"]))[0], strict=True))
    assert emission.pop("INTJ") > max(emission.values())
    assert accuracy(model, raw) > 0.6


def test_init_adapts_tables_without_counts(tmp_path):
    start = UnsupervisedOptions(init=load(str(BUNDLE / "mimsy.json")))
    model, _ = learn("the borogoves\n" * 5, start, tmp_path, EmSchedule(3))
    assert tagger_of(model).tag(["All", "were"]) == [("All", "O"), ("were", "V")]
    assert model.parameters.transition[1, 1] < 1 / 3  # O O, which the text lacks


@pytest.mark.parametrize(("n_states", "is_slow"), [(64, False), (65, True)])
def test_many_tags_give_a_warning(tmp_path, n_states, is_slow):
    start = UnsupervisedOptions(states=n_states, plain=True)
    _, warnings = with_warnings(learn, "a b\n", start, tmp_path, EmSchedule(1))
    assert (f"with {n_states} tags training may be slow" in warnings) == is_slow


def test_init_needs_an_hmm(toy, trained):
    model = trained(toy / "few.tsv", "--type", "crf")
    assert "needs an HMM" in fails("train-unsup", "raw.txt", "--init", model, "-o", "x", cwd=toy)


DEGENERATE = {
    "one word": "a\n",
    "one-word sentences": "a\nb\na\nc\n",
    "one type": "a a a\na a\n",
    "only new words": "x y\ny\n",
    "a tag that is never reached or left": "a b\na b\n",
}


@pytest.mark.parametrize("text", DEGENERATE.values(), ids=DEGENERATE)
@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    ("plain", "smoothing"), [(False, None), (False, "laplace"), (True, None), (True, "none")]
)
def test_degenerate_text_trains_a_valid_model(tmp_path, text, source, plain, smoothing):
    corpus = [[("a", "X"), ("b", "Y")], [("a", "X")], [("b", "Y")], [("c", "Z")]]
    corpus += [[("a", "X"), ("a", "X")]]
    if (source, smoothing) == ("init", "none"):  # unsmoothed, a new transition is impossible
        corpus += [[("x", "X"), ("y", "Y")]]
    start = start_from(source, corpus, tmp_path, plain=plain, smoothing=smoothing)
    model, state = learn(text, start, tmp_path, EmSchedule(3))
    logs = likelihood(model, "words", Batch.of([line.split() for line in text.splitlines()]))
    assert np.isfinite(logs).all() and (logs < 1e-9).all()
    assert np.isfinite([step.log_likelihood for step in state.steps]).all()


@pytest.mark.parametrize("options", [[], ["--plain"], ["--iterations", 0]])
def test_an_impossible_sentence_is_named(tmp_path, options):
    saved(tmp_path / "raw.txt", "they fish\n\nthey swim\n")
    command = "train-unsup", "-q", "raw.txt", "--init", BUNDLE / "they-fish.json", "-o", "model"
    line = fails(*command, *options, cwd=tmp_path)
    assert line.startswith("hmmtag: raw.txt:3: ") and "'swim'" in line
    assert [path.name for path in tmp_path.iterdir()] == ["raw.txt"]


@pytest.mark.parametrize("plain", [False, True])
def test_a_dictionary_constrains_the_model(tmp_path, plain):
    corpus = toy_corpus(200)
    start = start_from("dictionary", corpus, tmp_path, plain=plain)
    model, _ = learn(as_tokens(corpus), start, tmp_path, EmSchedule(10))
    shuffled = [[word for word, _ in sorted(pairs)] for pairs in corpus]
    found = {pair for pairs in tagger_of(model).tag_sents(shuffled) for pair in pairs}
    assert found <= {pair for pairs in corpus for pair in pairs}
    assert accuracy(model, corpus) > 0.85


@pytest.mark.parametrize("source", ["dictionary", "labelled"])
@pytest.mark.parametrize("scheme", ["IOB1", "IOB2", "BILOU"])
@pytest.mark.parametrize("plain", [False, True])
def test_entities_stay_legal(tmp_path, source, scheme, plain):
    corpus = entity_corpus(scheme, 40)
    start = start_from(source, corpus, tmp_path, plain=plain)
    model, _ = learn(as_tokens(corpus), start, tmp_path, EmSchedule(2))
    assert model.metadata.scheme == scheme
    text = [["Zed" if word == "Hopper" else word for word, _ in pairs] for pairs in corpus]
    for pairs in tagger_of(model).tag_sents(text):
        assert is_legal([tag for _, tag in pairs], scheme)


def test_known_tags_stay_fixed_and_unknown_ones_are_summed_over(tmp_path):
    corpus = [[("a", "X"), ("b", "_")], [("b", "Y"), ("a", "_"), ("a", "Y")]]
    start = start_from("labelled", corpus, tmp_path, plain=True)
    model, _ = learn("a b\n", start, tmp_path, EmSchedule(1))
    _, state = learn("a b\n", start, tmp_path, EmSchedule(2))
    whole = batch_of([[("a", "_"), ("b", "_")], *corpus])
    assert likelihood(model, "joint", whole).sum() == approx(state.steps[1].log_likelihood)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("has_dev", [False, True])
@pytest.mark.parametrize("stop", [(1, 3), (2, 1)])
def test_every_method_resumes_to_the_same_model(tmp_path, source, has_dev, stop):
    start, schedule = start_from(source, toy_corpus(8), tmp_path), EmSchedule(3, 0, starts=2)
    dev = partial(accuracy, corpus=toy_corpus(20, 2)) if has_dev else None
    train = partial(learn, as_tokens(toy_corpus(20, 1)), start, tmp_path, schedule, dev)

    def interrupt(step, _):
        if step[:2] == stop:
            raise KeyboardInterrupt

    train()
    uninterrupted = (tmp_path / "model.npz").read_bytes()
    with pytest.raises(TrainingInterrupted):
        train(interrupt)
    assert len(train(resume=True)[1].steps) == 6
    assert (tmp_path / "model.npz").read_bytes() == uninterrupted


def test_ctrl_c_then_resume_gives_the_same_model(toy, tmp_path):
    """Its reports outgrow the pipe, so the run cannot end before the signal."""
    command = ["train-unsup", toy / "few.tsv", "--plain", "--states", "3", "--tolerance", "0"]
    command += ["--iterations", "1200", "--log", "log", "-o"]
    run(*command, "uninterrupted", cwd=tmp_path)
    with subprocess.Popen([*COMMAND, *command, "model"], stderr=subprocess.PIPE, cwd=tmp_path) as p:
        next(line for line in p.stderr if b"iteration 3:" in line)
        p.send_signal(signal.SIGINT)
        last = p.stderr.readlines()[-1].decode()
    assert p.returncode == 130 and "model.checkpoint; continue with --resume" in last
    assert not (tmp_path / "model").exists()
    assert "other options" in fails(*command, "model", "--resume", "-q", "--seed", 1, cwd=tmp_path)
    run(*command, "model", "--resume", cwd=tmp_path)
    assert (tmp_path / "model").read_bytes() == (tmp_path / "uninterrupted").read_bytes()
    assert [step["iteration"] for step in read_log(tmp_path / "log")] == list(range(1, 1201))
    assert not (tmp_path / "model.checkpoint").exists()


def test_induced_states_are_scored_as_clusters(toy, tmp_path):
    run("train-unsup", "raw.txt", "--states", 5, "-o", tmp_path / "model", cwd=toy)
    scores = json.loads(run("eval", "dev.tsv", "--json", "-m", tmp_path / "model", cwd=toy).out)
    assert scores["many_to_one"] >= scores["one_to_one"] > 0.5 and scores["v_measure"] > 0.4
    assert scores["interval"]["of"] == "many_to_one" and scores["unknown_tokens"] > 0


@pytest.mark.parametrize(
    "options", ["", "--states 2 --init x", "--states 2 --plain --smoothing interpolated"]
)
def test_options_that_cannot_work_are_usage_errors(toy, options):
    assert fails("train-unsup", "raw.txt", "-o", "x", *options.split(), status=2, cwd=toy)


def test_the_log_and_the_model_may_go_to_streams(toy, tmp_path):
    options = "--states", 2, "--iterations", 2, "--log", "-", "-o", "/dev/null", "--resume"
    result = run("train-unsup", toy / "few.tsv", *options, cwd=tmp_path)
    assert [json.loads(line)["iteration"] for line in result.out.splitlines()] == [1, 2]
    assert result.err.count("hmmtag.checkpoint: warning") == 1 and not any(tmp_path.iterdir())
