"""`hmmtag distill`, with tiny models that the tests build."""

import json
import signal
import sys

import pytest
from conftest import fails, run, spawn
from processes import started, wait_until

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")

import encoders as toy  # noqa: E402

import hmmtag  # noqa: E402
from hmmtag.distillation import fine_tuning  # noqa: E402
from hmmtag.distillation.teacher import Teacher  # noqa: E402

GOLD = toy.sentences(toy.COMMON, 60)
TEXT = toy.sentences(toy.COMMON + toy.RARE, 800, seed=1)
TEST = toy.sentences(toy.RARE, 50, seed=2)
UPOS = [tag for tag, _, _ in toy.CLASSES]
QUICK = "--type", "hmm", "--no-vectors"


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    torch.set_num_threads(1)  # as other tests run beside these
    # The command does this through the environment, which is read only at import.
    transformers.logging.set_verbosity(transformers.logging.CRITICAL)
    transformers.logging.disable_progress_bar()
    folder = tmp_path_factory.mktemp("pretrained")
    toy.save_encoder(folder / "encoder")
    toy.save_classifier(folder / "classifier", UPOS)
    return folder


@pytest.fixture
def work(tmp_path, monkeypatch, models):
    """A working directory with the text and the corpora, outside which the models lie."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "text.tok").write_text(toy.as_text(TEXT))
    (tmp_path / "gold.tsv").write_text(toy.as_tsv(GOLD, toy.upos))
    (tmp_path / "test.tsv").write_text(toy.as_tsv(TEST, toy.upos))
    return tmp_path


@pytest.fixture
def tuned(work, models):
    """The start of a command that fine-tunes the encoder."""
    return "distill", "text.tok", "--labelled", "gold.tsv", "--encoder", models / "encoder"


@pytest.fixture
def given(work, models):
    """The start of a command that takes the classifier as it is."""
    return "distill", "text.tok", "--teacher", models / "classifier"


def scores(test, model="m.npz"):
    return json.loads(run("eval", test, "-m", model, "--json").out)


def column_of(path, field):
    """Return one field of a CoNLL-U file, as a list for each sentence."""
    sentences = [block.splitlines() for block in path.read_text().split("\n\n")[:-1]]
    return [[row.split("\t")[field] for row in rows if row[0] != "#"] for rows in sentences]


def new_files(folder):
    return {path.name for path in folder.iterdir()} - {"text.tok", "gold.tsv", "test.tsv"}


def test_the_student_learns_words_that_only_the_teacher_knows(tuned, work):
    err = run(*tuned, "--dev", "test.tsv", "--credit", "Our corpus", "-o", "m.npz").err
    assert "the teacher scores 100.00% on test.tsv" in err
    assert "the student scores 100.00% on test.tsv" in err
    assert scores("test.tsv")["accuracy"] == 1
    run("train", "gold.tsv", "--type", "crf", "-o", "alone.npz")
    assert scores("test.tsv", "alone.npz")["accuracy"] < 0.5

    assert new_files(work) == {"m.npz", "alone.npz"}
    shown = run("inspect", "-m", "m.npz").out
    assert "Our corpus; text model-labelled by a fine-tuned encoder" in shown
    assert "crf" in shown and "subwords" in shown and str(work.parent) not in shown


def test_several_columns_are_taught_but_not_those_of_the_text(work, models):
    (work / "gold.conllu").write_text(toy.as_conllu(GOLD).replace(f"{GOLD[0][0]}a", "_", 1))
    (work / "text.conllu").write_text(toy.as_conllu(TEXT).replace("NOUN", "X"))
    (work / "test.conllu").write_text(toy.as_conllu(TEST))
    options = "--encoder", models / "encoder", "--column", "all", "--silver", "s.conllu", *QUICK
    err = run("distill", "text.conllu", "--labelled", "gold.conllu", *options, "-o", "m.npz").err
    assert "lemma on" not in err
    assert column_of(work / "s.conllu", 3) == list(map(toy.upos, TEXT))
    assert {lemma for lemmas in column_of(work / "s.conllu", 2) for lemma in lemmas} == {"_"}
    columns = scores("test.conllu")["columns"]
    assert [columns[name]["accuracy"] for name in ("upos", "xpos", "feats")] == [1, 1, 1]
    assert columns["lemma"]["accuracy"] > 0.9


@pytest.mark.parametrize(("kind", "weight"), [("crf", 13), ("hmm", 4)])
def test_the_gold_corpus_balances_the_silver_data_except_in_an_hmm(tuned, work, kind, weight):
    command = *tuned, "--epochs", 1, "--silver", "s.conllu", "--type", kind, "--no-vectors"
    run(*command, "-o", "default.json")
    for given in weight, weight + 1:
        run(*command, "--weight", f"gold.tsv={given}", "-o", "given.json")
        is_same = (work / "given.json").read_text() == (work / "default.json").read_text()
        assert is_same == (given == weight)


def test_entities_are_legal_sequences(tuned, work):
    """The encoder sees too little context to tell B from I, so only decoding can."""
    (work / "gold.tsv").write_text(toy.as_tsv(GOLD, toy.entity_tags))
    (work / "test.tsv").write_text(toy.as_tsv(TEST, toy.entity_tags))
    run(*tuned, "--epochs", 2, "--silver", "s.conllu", *QUICK, "-o", "m.npz")
    assert "out of place" not in run("train", "s.conllu", "--column", "misc:NER", "-o", "x").err
    run(*tuned, "--no-vectors", "-o", "m.npz")
    assert scores("test.tsv")["entities"]["f1"] > 0.7


@pytest.mark.parametrize(
    ("person", "place", "more"),
    [
        ("I-PER", "I-LOC", []),
        ("I-PER", "I-LOC", ["B-PER", "B-LOC"]),  # IOB1
        ("PER-I", "LOC-I", ["PER-B", "LOC-B", "PER-S", "PER-E"]),
    ],
)
def test_a_classifier_of_any_scheme_gives_iob2(work, person, place, more):
    toy.save_classifier(work / "ner", ["O", "O", "O", "O", person, place], more)
    run("distill", "text.tok", "--teacher", "ner", "--silver", "s.conllu", *QUICK, "-o", "m.npz")
    expected = [[f"NER={tag}" for tag in toy.entity_tags(words)] for words in TEXT]
    assert column_of(work / "s.conllu", 9) == expected
    assert "text model-labelled by ner" in run("inspect", "-m", "m.npz").out


def test_a_classifier_without_names_takes_them_from_the_user(work):
    toy.save_classifier(work / "bare", ["LABEL_0"] * 3 + ["LABEL_1"] * 3)
    command = "distill", "text.tok", "--teacher", "bare", *QUICK, "-o", "m.npz"
    assert "see --tag-names" in run(*command).err
    assert "has 2 tags, and not 3" in fails(*command, "--tag-names", "a,b,c", status=2)
    run(*command, "--tag-names", "a,b")
    assert {tag for _, tag in hmmtag.load("m.npz").tag(toy.RARE)} == {"a", "b"}


def test_sentences_may_be_longer_than_the_window(given, work):
    long = toy.sentences(toy.RARE, 3, length=10 * toy.WINDOW + 1)
    (work / "text.tok").write_text(toy.as_text(long))
    assert "too short" in run(*given, "--silver", "s.conllu", *QUICK, "-o", "m.npz").err
    assert column_of(work / "s.conllu", 3) == list(map(toy.upos, long))


def test_a_long_gold_sentence_teaches_all_its_words(tuned, work):
    words = sorted(toy.COMMON, key=toy.CLASS_OF.get)
    (work / "gold.tsv").write_text(toy.as_tsv([words], toy.upos))
    run(*tuned, *QUICK, "-o", "m.npz")
    assert scores("test.tsv")["accuracy"] > 0.95


def test_odd_words_keep_their_places(given, work):
    odd = ["[SEP]", "\u200b", "#", "_", "a b", "x" * 500, "[PAD]", '"', "a\tb"]
    words = [each for pair in zip(odd, toy.RARE, strict=False) for each in pair]
    (work / "text.jsonl").write_text(json.dumps({"words": words}) + "\n")
    run("distill", "text.jsonl", *given[2:], "--silver", "s.conllu", *QUICK, "-o", "m.npz")
    (tags,) = column_of(work / "s.conllu", 3)
    assert tags[1::2] == toy.upos(words[1::2])


def test_raw_text_is_tokenized_and_keeps_its_spacing(given, work):
    first, second = toy.RARE[:2]
    text = f"{first.title()}, {second}. {second.title()} ({first})!\n"
    run("distill", *given[2:], "--silver", "s.conllu", *QUICK, "-o", "m.npz", stdin=text)
    assert column_of(work / "s.conllu", 1)[0] == [first.title(), ",", second, "."]
    assert f"# text = {second.title()} ({first})!" in (work / "s.conllu").read_text()


def test_enough_text_gives_no_warning(given, work):
    (work / "text.tok").write_text(toy.as_text(TEXT * 4))
    assert run(*given, *QUICK, "-q", "-o", "m.npz").err == ""


# Resuming


def interrupt_after(monkeypatch, n_chunks):
    predict, calls = Teacher.predict, iter(range(n_chunks))

    def interrupting(self, batch):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return predict(self, batch)

    monkeypatch.setattr(Teacher, "predict", interrupting)


@pytest.mark.parametrize("silver", [[], ["--silver", "m.npz.silver.conllu"]])
def test_an_interrupted_run_resumes(tuned, work, monkeypatch, silver):
    monkeypatch.setattr("hmmtag.distillation.silver.CHUNK_WORDS", 2000)
    command = *tuned, "--epochs", 5, *QUICK
    run(*command, "-o", "whole.npz")
    with monkeypatch.context() as patch:
        interrupt_after(patch, 2)
        err = run(*command, *silver, "-o", "m.npz", status=130).err
    assert "run it again to resume from m.npz.silver.conllu" in err
    with open("m.npz.silver.conllu", "a") as file:  # as a crash would leave it
        file.write("1\tword\t_\tNOUN" + "\t_" * 6 + "\n\n1\two")

    monkeypatch.setattr(fine_tuning, "fine_tune", None)
    interrupt_after(monkeypatch, 2)  # which is all that is left
    assert "resuming after the 4,000 words" in run(*command, *silver, "-o", "m.npz").err
    assert (work / "m.npz").read_bytes() == (work / "whole.npz").read_bytes()
    assert new_files(work) == {"m.npz", "whole.npz", *silver[1:]}


def test_ctrl_c_keeps_the_silver_data(given, work):
    (work / "text.tok").write_text(toy.as_text(TEXT * 100))
    silver = work / "s.conllu"
    with started(*given, "--silver", silver, "-o", "m.npz") as process:
        wait_until(lambda: silver.exists() and silver.read_bytes().count(b"\n\n") > 300)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        (line,) = process.stderr.read().decode().splitlines()
    assert line.startswith("hmmtag: interrupted: run it again")
    assert column_of(silver, 3)[:300] == list(map(toy.upos, TEXT[:300]))


def test_finished_silver_data_serves_another_student(tuned, work, monkeypatch):
    run(*tuned, "--silver", "s.conllu", *QUICK, "-o", "m.npz")
    monkeypatch.setattr(Teacher, "of_encoder", None)
    run(*tuned, "--silver", "s.conllu", "--type", "maxent", "--no-vectors", "-o", "m.npz")
    assert scores("test.tsv")["accuracy"] == 1


@pytest.mark.parametrize("changed", ["text.tok", "gold.tsv"])
def test_silver_data_of_other_inputs_is_never_used(tuned, work, monkeypatch, changed):
    command = *tuned, "--epochs", 1, *QUICK, "-o", "m.npz"
    run(*command, "--silver", "s.conllu")
    kept = (work / "s.conllu").read_bytes()
    (work / "m.npz.silver.conllu").write_bytes(kept)
    (work / changed).write_text((work / changed).read_text().replace(GOLD[0][0], "other"))
    assert "delete it, or give another --silver" in fails(*command, "--silver", "s.conllu")
    assert (work / "s.conllu").read_bytes() == kept
    assert "the run starts again" in run(*command).err


# Errors


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ("", "give either --labelled"),
        ("--labelled gold.tsv --teacher x", "give either --labelled"),
        ("--teacher x --encoder y", "--encoder goes with --labelled"),
        ("--teacher x --column all", "--teacher gives one column"),
        ("--labelled gold.tsv --layers 0", "--layers must be"),
        ("--labelled gold.tsv --feature-columns 2", "the teacher does not give them"),
        ("--labelled gold.tsv --order 1", "--order does not apply to --type crf"),
        ("--teacher x --silver s.conllu.gz", "uncompressed"),
        ("--teacher x --silver ./m.npz", "different files"),
        ("--teacher x --device abacus", "no device 'abacus'"),
    ],
)
def test_bad_options(work, options, problem):
    assert problem in fails("distill", "text.tok", *options.split(), "-o", "m.npz", status=2)
    assert not new_files(work)


def test_bad_inputs(given, work):
    assert "would replace an input" in fails(*given, "--silver", "text.tok", "-o", "m.npz")
    assert "delete it" in fails(*given, "--silver", "test.tsv", "-o", "m.npz")
    assert "no.txt" in fails(*given, "--gazetteer", "no.txt", "--silver", "s", "-o", "m.npz")
    (work / "text.tok").write_text("\n")
    assert fails(*given, "-o", "m.npz") == "hmmtag: text.tok: no sentences"
    assert not new_files(work)


def test_bad_teachers(work, models):
    def problem(teacher):
        return fails("distill", "text.tok", "--teacher", teacher, "-o", "m.npz")

    assert "no token classifier" in problem(models / "encoder")
    assert "no such folder" in problem(work / "missing")
    folder = toy.save_classifier(work / "damaged", UPOS)
    (folder / "tokenizer.json").unlink()
    assert "tokenizer" in problem(folder)
    toy.save_encoder(work / "encoder")
    (work / "encoder/model.safetensors").replace(folder / "model.safetensors")
    assert "lacks the weights 'classifier.bias'" in problem(folder)
    (folder / "model.safetensors").write_bytes(b"no weights")
    assert "cannot load this model" in problem(folder)


@pytest.mark.parametrize("model_type", ["bert", "custom"])
def test_the_code_of_a_model_never_runs(work, model_type):
    folder = toy.save_classifier(work / "custom", UPOS)
    (folder / "own.py").write_text(f"open({str(work / 'ran')!r}, 'w')\n")
    classes = "AutoConfig", "AutoModelForTokenClassification"
    config = json.loads((folder / "config.json").read_text())
    config |= {"model_type": model_type, "auto_map": dict.fromkeys(classes, "own.Own")}
    (folder / "config.json").write_text(json.dumps(config))
    command = "distill", "text.tok", "--teacher", folder, *QUICK, "-o", "m.npz"
    if model_type == "bert":  # which transformers has code for
        run(*command, stdin="y\n")
    else:
        assert "never runs" in fails(*command, stdin="y\n")
    assert not (work / "ran").exists()


def test_without_the_extra_it_says_what_to_install(given, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    assert "hmmtag[distill]" in fails(*given, "-o", "m.npz")


def test_a_quiet_run_prints_only_its_warning(tuned):
    (line,) = spawn(*tuned, "--epochs", 1, *QUICK, "-q", "-o", "m.npz").err.splitlines()
    assert "a text of 6,400 words is too short" in line


# Python


def test_python_gives_the_same_model(tuned, work, models):
    run(*tuned, "--epochs", 5, "--weight", "gold.tsv=2", "-o", "command.npz")
    reports, tasks = [], []
    torch.manual_seed(7)
    state = torch.get_rng_state()
    with pytest.warns(hmmtag.DataWarning, match="too short"):
        hmmtag.distill(
            "text.tok",
            labelled="gold.tsv",
            encoder=models / "encoder",
            epochs=5,
            weights={"gold.tsv": 2},
            progress=lambda steps, name: tasks.append(name) or steps,
            report=reports.append,
        ).save("python.npz")
    assert (work / "python.npz").read_bytes() == (work / "command.npz").read_bytes()
    assert tasks == ["fine-tuning", "labelling", "epoch"] and not reports
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")
def test_python_takes_sentences(models):
    gold, test = ([list(zip(s, toy.upos(s), strict=True)) for s in each] for each in (GOLD, TEST))
    reports = []
    tagger = hmmtag.distill(
        TEXT, labelled=gold, encoder=models / "encoder", dev=test, type="hmm", report=reports.append
    )
    assert tagger.tag(TEST[0]) == test[0]
    assert [report.split()[1] for report in reports] == ["teacher", "student"]
    with pytest.raises(hmmtag.Error, match="give either `labelled`"):
        hmmtag.distill(TEXT)
    with pytest.raises(TypeError, match="colour"):
        hmmtag.distill(TEXT, teacher="x", colour="red")
