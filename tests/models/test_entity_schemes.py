"""Entity taggers of every type keep the scheme of their corpus, and write only legal tags."""

import json
import random
import re
from itertools import pairwise

import pytest
from conftest import CASES, fails, run
from library import records, scores, tagger_of, tags, train, with_warnings
from oracles import (
    SCHEMES,
    SPELLINGS,
    TYPES,
    as_tsv,
    entity_corpus,
    fit,
    is_legal,
    saved,
    toy_corpus,
)

import hmmtag
from hmmtag.inference.decoders import DECODERS

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")


def assert_legal_on_random_words(model, scheme):
    rng, words = random.Random(0), [*model.words.tolist(), "Zed", "zed"]
    text = [rng.choices(words, k=rng.randint(1, 7)) for _ in range(200)]
    for decoder in DECODERS:
        for pairs in tagger_of(model, decoder).tag_sents(text):
            assert is_legal([tag for _, tag in pairs], scheme), (decoder, pairs)


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_model_answers_in_the_scheme_of_its_corpus(kind, scheme):
    corpus = entity_corpus(scheme)
    model = fit(corpus, type=kind)
    found = tagger_of(model).tag_sents([word for word, _ in pairs] for pairs in corpus)
    assert model.metadata.scheme == scheme
    assert sum(a == b for a, b in zip(found, corpus, strict=True)) > 0.7 * len(corpus)
    assert_legal_on_random_words(model, scheme)


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("scheme", ["IOB2", "IOBES"])
def test_ill_formed_tags_train_and_are_not_repeated(kind, scheme):
    ill_formed = [[("in", "O"), ("York", "I-LOC")], [("Acme", "I-ORG"), ("left", "O")]]
    with pytest.warns(hmmtag.DataWarning, match=f"out of place in {scheme}"):
        model = fit(entity_corpus(scheme, 40) + ill_formed, type=kind)
    assert_legal_on_random_words(model, scheme)


@pytest.mark.parametrize("kind", ["hmm", "crf"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_model_spells_its_tags_as_the_corpus_does(tmp_path, kind, spelling):
    def spelt(corpus):
        spell = SPELLINGS[spelling]
        return [[(w, t if t == "O" else spell(t[0], t[2:])) for w, t in each] for each in corpus]

    corpus = entity_corpus("IOBES", kinds=["PER"])
    path = saved(tmp_path / "a.tsv", as_tsv(spelt(corpus)))
    tagger_of(fit(spelt(corpus), type=kind)).save(tmp_path / "model")
    found = scores(tmp_path / "model", path)
    assert (found["accuracy"], found["entities"]["f1"]) == (1, 1)
    if spelling != "bare":  # nor does the score depend on the gold file's spelling
        usual = saved(tmp_path / "b.tsv", as_tsv(corpus))
        assert scores(tmp_path / "model", usual)["entities"]["f1"] == 1


def test_corpora_with_different_schemes_are_warned_of(tmp_path):
    first = saved(tmp_path / "a.tsv", as_tsv(entity_corpus("IOB2")))
    second = saved(tmp_path / "b.tsv", as_tsv(entity_corpus("IOB1", 20)))
    assert re.search(
        "a.tsv and 1 other file: .* out of place in IOB2", with_warnings(train, first, second)[1]
    )
    assert "out of place in IOB2" in with_warnings(train, second, update=train(first).pipeline)[1]
    saved(second, "Ada\tPER-B\nran\tO\n")
    assert "'B-PER' and 'PER-B' count as two tags" in with_warnings(train, first, second)[1]


def test_a_gold_column_with_one_tag_is_warned_of(tmp_path):
    path = saved(tmp_path / "a.tsv", "Ada\tB-PER\tO\nran\tO\tO\n")
    assert "every gold tag is 'O'; is --column" in with_warnings(scores, "en-ner", path)[1]


def test_bmes_scheme(case):
    path = case / "train.txt"
    pipeline = train(path).pipeline
    found = scores(pipeline, path)["entities"]
    assert (found["scheme"], found["types"]["LOC"]["support"], found["f1"]) == ("BMES", 4, 1)
    assert records(pipeline, path)[0]["entities"][0]["text"] == "哈 尔 滨"


@pytest.mark.parametrize("kind", ["hmm", "crf"])
def test_ioe_tags(case, kind):
    found = scores(train(case / "ioe2.tsv", type=kind).pipeline, case / "ioe2.tsv")["entities"]
    assert (found["scheme"], found["f1"]) == ("IOE2", 1)


def test_entity_tag_spellings(case):
    for path in case.glob("*.tsv"):
        assert "F1 0 is below" in fails("eval", path, "--predicted-column", 3, "--fail-under", 0.8)
    path = case / "zero-for-o.tsv"
    line = next(k for k, row in enumerate(path.read_text().splitlines(), 1) if "\t0\t" in row)
    stderr = run("eval", path, "--predicted-column", 3).err
    assert f"{path}:{line}: warning: the gold tag '0' is no entity tag" in stderr
    trained, stderr = with_warnings(train, path, column="2", type="crf")
    assert f"{path}:{line}: the tag '0' is no entity tag" in stderr
    assert (
        trained.pipeline.model.metadata.scheme == "IOB2" and "0" not in trained.pipeline.model.tags
    )


def test_tables_with_states_named_b_i_and_o_mark_no_entities(tmp_path):
    rows = {name: dict.fromkeys("BIO", 1 / 3) for name in "BIO"}
    tables = {"start": {"I": 1}, "transitions": rows, "emissions": {t: {"x": 1} for t in "BIO"}}
    contents = {"format": "hmmtag", "version": 1, "type": "tables", **tables}
    assert hmmtag.load(saved(tmp_path / "m.json", json.dumps(contents))).tag(["x"]) == [("x", "I")]


def test_parts_of_speech_are_never_spans(trained, tmp_path):
    path = saved(tmp_path / "pos.tsv", as_tsv([*toy_corpus(5), [("x", "B-NP"), ("y", "I-VP")]]))
    assert "no entities" in fails("tag", "-m", trained(path), "--output-format", "entities")
    assert "entities" not in json.loads(run("eval", path, "-m", trained(path), "--json").out)


@pytest.mark.parametrize(("scheme", "kind"), [("IOB1", "crf"), ("BILOU", "hmm")])
def test_entities_come_with_offsets_and_confidence(trained, tmp_path, scheme, kind):
    model = trained(saved(tmp_path / "ner.tsv", as_tsv(entity_corpus(scheme))), "--type", kind)

    def tag(text, *options):
        return run("tag", "-m", model, "--output-format", *options, stdin=text).out.splitlines()

    text = "Émile  Borel met Ada\n\nand Rio de Janeiro\n"
    rows = [line.split("\t") for line in tag(text, "entities")]
    assert [row[:4] + row[5:] for row in rows] == [
        ["1", "0", "12", "PER", "Émile  Borel"],
        ["1", "17", "20", "PER", "Ada"],
        ["2", "4", "18", "LOC", "Rio de Janeiro"],
    ]
    assert all(0.5 < float(row[4]) <= 1 for row in rows)
    by_word = [line.split("\t")[:3] for line in tag(text, "entities", "--format", "tokens")]
    assert by_word == [["1", "0", "2"], ["1", "3", "4"], ["2", "1", "4"]]
    first, _ = map(json.loads, tag(text, "jsonl"))
    assert [text[start:end] for start, end in first["offsets"]] == first["words"]
    spans = [(each["start"], each["end"], each["type"]) for each in first["entities"]]
    assert spans == [(0, 12, "PER"), (17, 20, "PER")]


@pytest.mark.parametrize("kind", ["hmm", "memm"])
@pytest.mark.parametrize("decoder", ["viterbi", "posterior"])
def test_illegal_bio(case, tmp_path, kind, decoder):
    found = tags(train(case / "train.tsv", type=kind).pipeline, case / "input.txt", decoder=decoder)
    assert list(map(len, found)) == [4, 3, 4]
    for before, tag in (pair for sentence in found for pair in pairwise(["O", *sentence])):
        assert not tag.startswith("I-") or before in ("B-" + tag[2:], tag)
    iob1, path = train(case / "iob1.tsv", type=kind).pipeline, saved(tmp_path / "a", "Oslo wakes")
    assert tags(iob1, path, decoder=decoder) == [["I-LOC", "O"]]


def test_io_tags(case, trained):
    for kind in "hmm", "crf":
        model = trained(case / "train.txt", "--type", kind)
        entities = scores(model, case / "train.txt")["entities"]
        assert (entities["scheme"], entities["f1"], entities["support"]) == ("IO", 1, 4)
        rows = run("tag", "-m", model, "--output-format", "entities", case / "input.txt").out
        assert [row.split("\t")[-1] for row in rows.splitlines()] == ["Nora Quist", "Leeds"]


def test_a_tag_o_among_parts_of_speech_marks_no_entities():
    sentences = [[("I", "O"), ("saw", "VERB"), ("Oslo", "NAME"), ("today", "ADV")]]
    assert "entities" not in hmmtag.train(sentences).evaluate(sentences)


def test_a_gazetteer_adds_bare_types_to_a_model_of_them(trained, tmp_path):
    model, names = trained(CASES / "io-tags" / "train.txt"), tmp_path / "names"
    names.write_text("all day\n")
    tagged = hmmtag.load(model, gazetteers={"time": names}).tag(["It", "rained", "all", "day"])
    assert [tag for _, tag in tagged] == ["O", "O", "time", "time"]
