import json
import re
from itertools import product

import pytest
from conftest import BUNDLE, DATA, fails, run
from library import load_model, save_model, tagger_of, train, with_warnings, words
from oracles import (
    TYPES,
    as_tokens,
    as_tsv,
    blocks_of,
    entity_corpus,
    fit,
    saved,
    toy_corpus,
)

import hmmtag
from hmmtag.parallel.workers import Workers
from hmmtag.training.job import TrainOptions
from hmmtag.training.supervised import train_on_blocks

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning", "error::RuntimeWarning")
SETTINGS = [{"type": kind} for kind in TYPES] + [
    {"order": order, "smoothing": smoothing}
    for order in (1, 2)
    for smoothing in ("laplace", "none")
]
settings = pytest.mark.parametrize("settings", SETTINGS, ids=str)


def reloaded(model, path):
    save_model(model, path)
    return hmmtag.load(path)


def as_conllu(corpus):
    def row(k, word, tag, after):
        return str(k), word, "_", tag, *"_____", "SpaceAfter=No" if after == "." else "_"

    return as_tsv(
        [row(k + 1, *pair, pairs[(k + 1) % len(pairs)][0]) for k, pair in enumerate(pairs)]
        for pairs in corpus
    )


@pytest.mark.parametrize(
    ("extension", "options"),
    [
        ("conllu", ""),
        ("tsv", "--type naive-bayes"),
        ("tsv", "--order 1 --smoothing laplace --alpha 0.2"),
        ("tsv", "--smoothing none"),
    ],
)
def test_update_gives_what_training_on_both_would(trained, tmp_path, extension, options):
    write = as_conllu if extension == "conllu" else as_tsv
    first = saved(tmp_path / f"first.{extension}", write(toy_corpus(40)))
    second = saved(tmp_path / f"second.{extension}", write([*toy_corpus(40, 1), [("Oh", "INTJ")]]))
    run("train", second, "--update", trained(first, *options.split()), "-o", tmp_path / "both")
    assert (tmp_path / "both").read_bytes() == trained(first, second, *options.split()).read_bytes()


def french(first, last):
    """Sentences with a multiword token, each of which adds one tokenization example."""
    rows = ["1-2 du _ _", "1 de ADP _", "2 le DET _", "3 {} NOUN SpaceAfter=No", "4 . PUNCT _", ""]
    rows = [
        re.sub(r"(.+) (.+) (.+) (.+)", r"\1\t\2\t_\t\3\t_\t_\t_\t_\t_\t\4", row) for row in rows
    ]
    nouns = ["".join(letters) for letters in product("bcd", "aeiou", "lmnr")][first:last]
    return "".join("\n".join(rows).format(noun) + "\n" for noun in nouns)


@pytest.mark.parametrize("extension", ["npz", "json"])
def test_update_learns_a_tokenizer_from_parts_that_are_each_too_small(trained, tmp_path, extension):
    first = saved(tmp_path / "first.conllu", french(0, 30))
    second = saved(tmp_path / "second.conllu", french(30, 60))
    updated = trained(second, "--update", trained(first, extension=extension))
    assert updated.read_bytes() == trained(first, second).read_bytes()
    assert words(saved(tmp_path / "a", "du bal."), model=updated) == [["de", "le", "bal", "."]]


@pytest.mark.parametrize(
    ("before", "now", "both"),
    [
        ("--type naive-bayes", "--type hmm", ""),
        ("--type naive-bayes", "--order 1", "--order 1"),
        ("", "--type naive-bayes", "--type naive-bayes"),
        ("--order 1", "--type hmm", "--order 1"),
        ("--smoothing none", "--smoothing laplace", "--smoothing laplace"),
        ("--tokenizer en-pos", "", "--tokenizer en-pos"),
    ],
)
def test_update_takes_new_options_and_keeps_the_others(trained, tmp_path, before, now, both):
    first, second = DATA / "sample.tsv", saved(tmp_path / "second.conllu", french(0, 60))
    updated = trained(second, "--update", trained(first, *before.split()), *now.split())
    assert updated.read_bytes() == trained(first, second, *both.split()).read_bytes()


def test_a_model_that_can_do_nothing_is_warned_of(tmp_path):
    assert (
        "every word has the tag 'O'"
        in with_warnings(train, saved(tmp_path / "a.tsv", "a\tO\nb\tO\n"))[1]
    )
    assert not with_warnings(train, saved(tmp_path / "a.conllu", french(0, 60)))[1]


def test_a_corpus_that_spaces_its_periods_still_has_them_split_off(tmp_path):
    # Only its multiword tokens are split, since it does not record that no space precedes a period.
    spaced = re.sub(r"(?s)du(\t.*?)de(\t.*?)le(\t.*?3\t)(\w+)", r"\4le\1\4\2le\3\4", french(0, 60))
    model = train(saved(tmp_path / "a.conllu", spaced.replace("SpaceAfter=No", "_"))).pipeline
    assert model.learned_tokenizer
    assert words(saved(tmp_path / "a", "le, le."), model=model) == [["le", ",", "le", "."]]


def test_the_cost_of_many_tags_is_warned_of_beforehand(tmp_path):
    path = saved(tmp_path / "a.tsv", "".join(f"w{k % 26 + 97:c}\tT{k}\n\n" for k in range(100)))
    trained, messages = with_warnings(train, path, smoothing="laplace")
    expected = "any of 100 tags, so tagging will be slow"
    assert expected in messages and expected in with_warnings(hmmtag.Tagger, trained.pipeline)[1]
    trained, messages = with_warnings(train, path)
    assert "slow" not in messages
    _, messages = with_warnings(hmmtag.train_unsup, path, init=hmmtag.Tagger(trained.pipeline))
    assert "with 100 tags training may be slow" in messages


def test_update_needs_counts(tmp_path):
    command = "train", DATA / "sample.tsv", "--update", BUNDLE / "mimsy.json", "-o", tmp_path / "x"
    assert "no counts" in fails(*command)


@settings
@pytest.mark.parametrize("tag", ["X", "B-PER", "I-PER", "S-PER", "O"])
def test_one_labelled_word_trains(tmp_path, settings, tag):
    tagger = reloaded(fit([[("word", tag)]], **settings), tmp_path / "model.json")
    assert tagger.tag(["word"]) == [("word", tag)]


@settings
@pytest.mark.parametrize("extension", ["json", "npz"])
def test_any_string_is_a_word_or_a_tag(tmp_path, settings, extension):
    odd = ["<s>", "</s>", "<unk>", "#", "$x$", "a b", "a/b", '"', "\\", "0", "None", "start", "İ"]
    odd += ["ß", "猫", "🙂", "-", "=", "|", "%s", "{}", "\u00a0", "\u2028", "x" * 300]
    corpus = [[pair] for pair in zip([*odd, "_"], [*odd[::-1], "null"], strict=True)] * 8
    tagger = reloaded(fit(corpus, **settings), tmp_path / f"model.{extension}")
    assert tagger.tag_sents([word] for ((word, _),) in corpus) == corpus


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("untagged", [None, 3])
def test_every_type_learns_even_from_partly_tagged_text(kind, untagged):
    corpus = [
        [(word, "_" if (j + k) % 4 == untagged else tag) for j, (word, tag) in enumerate(pairs)]
        for k, pairs in enumerate(toy_corpus(150))
    ]
    test = toy_corpus(50, 1)
    found = tagger_of(fit(corpus, type=kind)).tag_sents([w for w, _ in s] for s in test)
    right = [a == b for each in zip(found, test, strict=True) for a, b in zip(*each, strict=True)]
    assert sum(right) > (0.7 if kind == "naive-bayes" else 0.85) * len(right)


def test_the_seed_decides_the_model(trained, tmp_path):
    command = DATA / "sample.tsv", "--type", "crf", "--seed"
    run("train", *command, 1, "-o", tmp_path / "again", env={"PYTHONHASHSEED": "7"})
    assert (tmp_path / "again").read_bytes() == trained(*command, 1).read_bytes()
    assert (tmp_path / "again").read_bytes() != trained(*command, 2).read_bytes()


def test_feature_columns_chain_from_another_tagger(trained, tmp_path):
    corpus, chunk = toy_corpus(100), {"DET": "NP", "ADJ": "NP", "NOUN": "NP"}
    rows = [[(word, tag, chunk.get(tag, "REST")) for word, tag in pairs] for pairs in corpus]
    pos = trained(saved(tmp_path / "pos.tsv", as_tsv(corpus)))
    chunks = saved(tmp_path / "chunks.tsv", as_tsv(rows))
    chunker = trained(chunks, "--type", "crf", "--feature-columns", 2)

    tagged = run("tag", "-m", pos, stdin=as_tokens(corpus[:9])).out
    chained = run("tag", "-m", chunker, stdin=tagged)
    cells = [line.split("\t") for line in chained.out.splitlines() if line]
    assert len(cells) == sum(map(len, corpus[:9])) and chained.err == ""
    assert all(found == chunk.get(tag, "REST") for _, tag, found in cells)

    strange = run("tag", "-m", chunker, stdin="the\tDT\ndog\tNN\n").err
    assert strange.startswith("hmmtag: <stdin>:1: warning: ") and "not seen in training" in strange
    assert "--feature-columns" in fails("tag", "-m", chunker, stdin="the dog\n")
    assert "no column 2" in fails("tag", "-m", chunker, "--format", "tsv", stdin="the\ndog\n")


def test_a_gazetteer_finds_names_that_training_never_showed(trained, tmp_path):
    words = [a + b + c for a in "bdk" for b in "aeiou" for c in "lmnprstv"]
    names = [f"{word} {words[k - 7]}" for k, word in enumerate(words)]
    corpus = [
        list(zip(["to", *name.split()], ["O", "B-X", "I-X"] if k % 2 else "OOO", strict=True))
        for k, name in enumerate(names)
    ]
    listed = saved(tmp_path / "names.txt", "\n".join([*names[1::2], "zig zag"]))
    path = saved(tmp_path / "ner.tsv", as_tsv(corpus))
    tagger = hmmtag.load(trained(path, "--type", "crf", "--gazetteer", listed))
    listed.unlink()
    assert [tag for _, tag in tagger.tag(["to", "zig", "zag"])] == ["O", "B-X", "I-X"]
    assert [tag for _, tag in tagger.tag(["to", "zag", "zig"])] == ["O", "O", "O"]


def test_unlabelled_text_gives_clusters(trained, tmp_path):
    raw = saved(tmp_path / "raw.txt", as_tokens(toy_corpus(300, 1)))
    path = saved(tmp_path / "few.tsv", as_tsv(toy_corpus(20)))
    model = load_model(trained(path, "--type", "maxent", "--unlabelled", raw))
    assert set(model.features.extractor.clusters.words.tolist()) >= set(raw.read_text().split())
    assert tagger_of(model).tag(["the", "dog"]) == [("the", "DET"), ("dog", "NOUN")]


def test_dev_keeps_the_best_epoch_and_stops_early():
    seen = []

    def dev(model):
        seen.append(model)
        return 0.9 if len(seen) == 3 else 0.5

    options = TrainOptions(type="memm")
    pipeline, _ = train_on_blocks(blocks_of(toy_corpus(20)), options, Workers(), dev)
    assert pipeline.model.window is seen[2].window and 3 < len(seen) < 15


def test_train_reports_what_it_read_and_the_score_on_dev(tmp_path):
    saved(tmp_path / "train.tsv", as_tsv(corpus := entity_corpus("IOB2", 5)))
    saved(tmp_path / "dev.tsv", as_tsv(entity_corpus("IOB2", 30, 1)))
    err = run(
        "train", "train.tsv", "--type", "crf", "--dev", "dev.tsv", "-o", "m", cwd=tmp_path
    ).err
    f1 = json.loads(run("eval", "dev.tsv", "-m", "m", "--json", cwd=tmp_path).out)["entities"]["f1"]
    assert f"tsv, column 2: 5 sentences, {sum(map(len, corpus))} words" in err
    assert f"(IOB2); {f1:.2%} on dev.tsv" in err


def test_too_many_tags_point_to_the_hmm(tmp_path):
    path = saved(tmp_path / "many.tsv", as_tsv([(f"w{k}", f"T{k}")] for k in range(2000)))
    assert "--type hmm" in fails("train", path, "--type", "crf", "-o", tmp_path / "model")


@pytest.mark.parametrize(
    "options", ["--type crf --order 1", "--gazetteer x", "--alpha 2", "--type crf --alpha 0"]
)
def test_options_of_another_model_are_usage_errors(tmp_path, options):
    line = fails("train", DATA / "sample.tsv", "-o", tmp_path / "m", *options.split(), status=2)
    assert options.split()[-2] in line


def test_update_warns_if_a_new_credit_drops_the_old(trained, tmp_path):
    old = trained(DATA / "sample.tsv", "--credit", "A. Corpus")
    command = "train", "-q", DATA / "sample.tsv", "--update", old, "-o", tmp_path / "new"
    assert "--credit replaces its credit" in run(*command, "--credit", "B. Corpus").err
    assert run(*command, "--credit", "A. Corpus; B. Corpus").err == ""
