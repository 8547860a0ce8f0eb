"""Python gives what the commands do. test_documents.py holds `annotate` to that, for any text."""

import inspect
import itertools
import json
import pickle
import warnings

import pandas
import pytest
from conftest import DATA, call, run
from library import logs, records, tag
from oracles import saved

import hmmtag
from hmmtag.api.messages import reworded
from hmmtag.cli import train as train_command
from hmmtag.cli import train_unsup as unsup_command

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")
SAMPLE, TEXT, ENTITIES = DATA / "sample.tsv", DATA / "sample.txt", DATA / "entities.tsv"
PAIRS = [
    [tuple(line.split("\t")) for line in block.splitlines()]
    for block in SAMPLE.read_text().strip().split("\n\n")
]
WORDS = [[word for word, _ in pairs] for pairs in PAIRS]


def test_a_document():
    text = "Marie Curie was born in Warsaw.\r\nShe didn't <stay>."
    document = hmmtag.load("en-ner").annotate(text)
    word, entity = document.sentences[0].words[1], document.entities[0]
    assert (word.text, word.start, word.end, word.columns) == ("Curie", 6, 11, {"entity": "I-PER"})
    assert (entity.text, entity.start, entity.end, entity.type) == ("Marie Curie", 0, 11, "PER")
    assert 0.5 < entity.confidence <= word.confidence <= 1
    assert document.sentences[1].text == "She didn't <stay>."
    assert pickle.loads(pickle.dumps(document)) == document
    shown = document._repr_html_()
    assert '<mark data-label="PER"' in shown and "&lt;" in shown and "<stay>" not in shown
    assert "<stay>" not in hmmtag.load().annotate(text)._repr_html_()


@pytest.mark.parametrize("model", ["en-pos", "en-ner"])
def test_to_conllu(tmp_path, model):
    texts = ["", "<b>Ada</b> didn't see AT&amp;T. Why not?", " ", "Go to Paris."]
    documents = hmmtag.load(model).annotate_many(texts * 2, markup=True)
    for text, document in zip(texts * 2, documents, strict=True):
        written = tag(model, saved(tmp_path / "a", text), output="conllu", markup=True)
        assert "".join(each.serialize() for each in document.to_conllu()) == written.decode()


def test_annotate_many_is_lazy():
    taken = itertools.count()
    documents = hmmtag.load().annotate_many(f"Dog {k}" for k in taken)
    assert [each.text for each in itertools.islice(documents, 100)][-1] == "Dog 99"
    assert next(taken) < 200


def test_annotate_takes_only_strings():
    tagger = hmmtag.load()
    with pytest.raises(TypeError, match="text 2 is a float"):
        list(tagger.annotate_many(["a", float("nan")]))
    with pytest.raises(TypeError, match="use annotate"):
        tagger.annotate_many("one text")
    for keyed in {"a": "Tom ran."}, pandas.DataFrame({"text": ["Tom ran."]}):
        with pytest.raises(TypeError, match="one column"):
            tagger.annotate_many(keyed)
    with pytest.raises(hmmtag.Error, match="<input>:3: a word of more"):
        list(tagger.annotate_many(["a", "b", "c" * 70_000]))


def test_n_best_and_log_likelihood():
    tagger = hmmtag.load()
    for n in 3, 1:
        for words, record in zip(WORDS, records("en-pos", SAMPLE, n_best=n), strict=True):
            expected = [(each["tags"], each["probability"]) for each in record["n_best"]]
            assert tagger.n_best(words, n) == expected
    assert [tagger.log_likelihood(words) for words in WORDS] == logs("en-pos", SAMPLE)
    for of in "joint", "tags", "conditional":
        assert [tagger.log_likelihood(each, of=of) for each in PAIRS] == logs("en-pos", SAMPLE, of)


def test_load_takes_the_options_of_decoding(tmp_path):
    words = saved(tmp_path / "words", "dog\tVERB\n")
    assert hmmtag.load(exact=True, dictionary=words).tag(["the", "dog"])[1] == ("dog", "VERB")


def test_evaluate():
    options = "--json", "--errors", "--strict", "--seed", 3
    printed = run("eval", ENTITIES, "-m", "en-ner", "--against", "en-ner", *options).out
    tagger = hmmtag.load("en-ner")
    found = tagger.evaluate(ENTITIES, errors=True, strict=True, seed=3, against=tagger)
    assert found == json.loads(printed)
    assert hmmtag.load().evaluate(PAIRS) == json.loads(run("eval", SAMPLE, "--json").out)


@pytest.mark.parametrize(
    ("function", "command", "of_the_process"),
    [
        (hmmtag.train, train_command, {"corpora", "folds", "predictions", "as_json"}),
        (hmmtag.train_unsup, unsup_command, {"texts", "log", "resume", "plot"}),
    ],
)
def test_every_option_is_an_argument(function, command, of_the_process):
    options = {option.name for option in command.command.params} - {"output", "quiet"}
    assert options - set(inspect.signature(function).parameters) == of_the_process


def same_model(tagger, folder, *arguments):
    call(*arguments, "-q", "-o", folder / "theirs")
    tagger.save(folder / "ours")
    return (folder / "ours").read_bytes() == (folder / "theirs").read_bytes()


def test_train(tmp_path, trained):
    names = saved(tmp_path / "names", "Oslo\n")
    tagger = hmmtag.train(
        ENTITIES,
        type="crf",
        dev=ENTITIES,
        gazetteers=[names],
        unlabelled=TEXT,
        tokenizer=hmmtag.load(),
        credit="us",
        seed=2,
        jobs=2,
    )
    options = "--dev", ENTITIES, "--gazetteer", names, "--unlabelled", TEXT, "--tokenizer", "en-pos"
    options += "--type", "crf", "--credit", "us", "--seed", 2
    assert same_model(tagger, tmp_path, "train", ENTITIES, *options)
    updated = hmmtag.train(PAIRS, update=hmmtag.train(PAIRS))
    assert same_model(updated, tmp_path, "train", SAMPLE, "--update", trained(SAMPLE))


def test_train_unsup(tmp_path, monkeypatch, trained):
    words = saved(tmp_path / "words", "the\tDET\ndog\tNOUN\n")
    monkeypatch.chdir(tmp_path)
    for text, arguments, options in [
        (SAMPLE, {"states": 3, "starts": 2, "seed": 1}, ["--states=3", "--starts=2", "--seed=1"]),
        (WORDS, {"states": 2, "plain": True}, ["--states=2", "--plain"]),
        (WORDS, {"labelled": PAIRS, "dev": PAIRS}, ["--labelled", SAMPLE, "--dev", SAMPLE]),
        ([SAMPLE], {"dictionary": words}, ["--dictionary", words]),
        (WORDS, {"init": hmmtag.train(PAIRS)}, ["--init", trained(SAMPLE)]),
    ]:
        tagger = hmmtag.train_unsup(text, **arguments)
        assert same_model(tagger, tmp_path, "train-unsup", SAMPLE, *options)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ours", "theirs", "words"]


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: hmmtag.train(SAMPLE, alpha=2), '`alpha` goes with smoothing="laplace"'),
        (
            lambda: hmmtag.train(SAMPLE, gazetteers=TEXT),
            '`gazetteers` does not apply to type="hmm"',
        ),
        (lambda: hmmtag.train(TEXT), "has no tags; see `format`"),
        (lambda: hmmtag.train(SAMPLE, column=1), "see `column` or `word_column`"),
        (lambda: hmmtag.train(SAMPLE, format="xml"), "`format` must be one of"),
        (lambda: hmmtag.train(SAMPLE, encoding="x"), "`encoding`: there is no"),
        (lambda: hmmtag.train(SAMPLE, jobs=0), "`jobs` must be a whole number"),
        (lambda: hmmtag.train_unsup(TEXT), "one of `states`, `dictionary`, `labelled` and `init`"),
        (lambda: hmmtag.train_unsup(TEXT, states=0), "`states` must be a whole number from 1"),
        (lambda: hmmtag.train_unsup([], states=2), "no sentences"),
        (lambda: hmmtag.load("en-ner").log_likelihood(["a"]), 'use of="conditional"'),
        (lambda: hmmtag.load().log_likelihood([]), "no words"),
        (lambda: hmmtag.load().n_best(["a"], 0), "n must be a whole number"),
    ],
)
def test_errors_name_arguments(work, message):
    with pytest.raises(hmmtag.Error) as raised:
        work()
    assert message in str(raised.value) and "--" not in str(raised.value)


def test_warnings_name_arguments_and_leave_the_users_text():
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        hmmtag.load().annotate("<b>Ada</b>")
    assert "markup=True" in str(given[0].message)
    message = "a--b.txt: the model's tag '--column' is odd; is --column the right one?"
    assert reworded(message) == message.replace("is --column", "is `column`")
