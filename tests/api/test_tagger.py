import csv
import pickle
from concurrent.futures import ThreadPoolExecutor

import conllu
import pytest
from conftest import DATA, run
from oracles import entity_corpus, saved, toy_corpus

import hmmtag

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")
SAMPLE = DATA / "sample.tsv"
TREE = """\
# text = Ada's dogs
1-2\tAda's\t_\t_\t_\t_\t_\t_\t_\t_
1\tAda\t_\tPROPN\tNNP\tNumber=Sing\t3\tnmod\t_\tNER=B-PER
2\t's\t_\tPART\tPOS\t_\t1\tcase\t_\tNER=O
2.1\tare\t_\t_\t_\t_\t_\t_\t_\t_
3\tdogs\t_\tNOUN\tNNS\tNumber=Plur\t0\troot\t_\tNER=O|SpaceAfter=No

"""


def test_tag_and_tag_sents_return_pairs():
    tagger = hmmtag.load()
    expected = [("The", "DET"), ("dog", "NOUN"), ("died", "VERB")]
    assert tagger.tag(["The", "dog", "died"]) == expected and "NOUN" in tagger.tags
    assert tagger.tag_sents(iter([[], iter(["The", "dog", "died"]), []])) == [[], expected, []]
    assert tagger.tag([]) == tagger.tag_sents([]) == []


@pytest.mark.parametrize("kind", ["hmm", "crf"])
def test_any_string_is_a_word(kind):
    tagger, words = hmmtag.train(SAMPLE, type=kind), ["", " ", "a\nb", "\0", "\udcff", "e\u0301"]
    assert [word for word, _ in tagger.tag(words)] == words
    assert [word for word, _ in tagger.tag([""])] == [""] and tagger.tag([]) == []


@pytest.mark.parametrize("kind", ["hmm", "crf"])
def test_train_gives_the_model_of_the_command(trained, tmp_path, kind):
    blocks = SAMPLE.read_text().strip().split("\n\n")
    pairs = [[tuple(line.split("\t")) for line in block.splitlines()] for block in blocks]
    for corpus in SAMPLE, [str(SAMPLE)], pairs, map(iter, pairs):
        hmmtag.train(corpus, type=kind).save(tmp_path / "model")
        assert (tmp_path / "model").read_bytes() == trained(SAMPLE, "--type", kind).read_bytes()


@pytest.mark.parametrize("column", ["upos", "xpos", "feats", "upos+feats", "misc:NER"])
def test_token_lists_get_what_the_command_writes(tmp_path, column):
    tagger = hmmtag.train(saved(tmp_path / "tree.conllu", TREE), column=column)
    tagger.save(tmp_path / "model")
    text = TREE.replace("\tAda\t", "\t?\t").replace("\tdogs\t", "\tAda\t").replace("?", "dogs")
    (sentence,) = conllu.parse(text)
    assert tagger.tag_conllu(sentence) is sentence
    assert sentence.serialize() == run("tag", "-m", tmp_path / "model", stdin=text).out != text


def test_token_lists_bring_their_feature_columns(trained, tmp_path):
    path = saved(tmp_path / "tree.conllu", TREE)
    tagger = hmmtag.load(trained(path, "--type", "crf", "--feature-columns", "xpos,feats,misc:NER"))
    assert tagger.tag_conllu(conllu.parse(TREE)[0]).serialize() == TREE
    with pytest.raises(hmmtag.Error, match="feature columns"):
        tagger.tag(["Ada"])


def test_threads_and_processes_may_share_a_tagger():
    tagger = hmmtag.train(entity_corpus("IOB2"), type="crf")
    texts = [[[word for word, _ in pairs] for pairs in toy_corpus(50, k)] for k in range(8)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(tagger.tag_sents, texts))
    assert found == list(map(pickle.loads(pickle.dumps(tagger)).tag_sents, texts))


@pytest.mark.parametrize(
    "call",
    [
        lambda: hmmtag.load("missing.npz"),
        lambda: hmmtag.load(decoder="beam"),
        lambda: hmmtag.train([]),
        lambda: hmmtag.train([[]]),
        lambda: hmmtag.train([[("a", "_")]]),
        lambda: hmmtag.train([[("", "X")]]),
        lambda: hmmtag.train([("ab", "XY")]),
        lambda: hmmtag.train([[1, 2]]),
        lambda: hmmtag.train(SAMPLE, type="lstm"),
        lambda: hmmtag.train(SAMPLE, order=3),
        lambda: hmmtag.train(SAMPLE, column=0),
        lambda: hmmtag.train(SAMPLE, type="crf", seed=-1),
        lambda: hmmtag.train(SAMPLE, smoothing="laplace", alpha=float("nan")),
        lambda: hmmtag.train(SAMPLE, smoothing="none").tag(["zorblat"]),
    ],
)
def test_bad_input_raises_the_one_error(call):
    with pytest.raises(hmmtag.Error):
        call()


def test_a_string_is_no_sentence():
    with pytest.raises(TypeError, match="list of strings"):
        hmmtag.train(SAMPLE).tag("The dog")


def test_python_small(case):
    for bad, error in ("x" * 70_000, hmmtag.Error), (None, TypeError):
        documents = hmmtag.load().annotate_many(["Tom left.", "Ada left.", bad])
        assert [next(documents).text, next(documents).text] == ["Tom left.", "Ada left."]
        with pytest.raises(error, match="3"):
            next(documents)
    limit = csv.field_size_limit()
    hmmtag.train_unsup(case / "docs.csv", states=2)
    assert csv.field_size_limit() == limit
