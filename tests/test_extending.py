"""The toys of toys.py go through the commands' own functions, with no change to the package."""

import math
import subprocess
import sys
from dataclasses import replace

import library
import pytest
import toys
from conftest import BUNDLE, ROOT
from oracles import saved

from hmmtag import Error, Tagger
from hmmtag.core.options import ReadOptions
from hmmtag.formats.registry import FORMATS
from hmmtag.inference.decoders import DECODERS
from hmmtag.models.registry import MODELS
from hmmtag.storage.files import COMPONENTS, load, save
from hmmtag.tasks.explain import explain_file
from hmmtag.tasks.inspect import describe
from hmmtag.tasks.sample import sample, write_sample
from hmmtag.training.supervised import TRAINERS

FISH = BUNDLE / "they-fish.json"
CORPUS = "a[D] dog[N] a[D] cat[N]\nan[D] owl[N]\n"


@pytest.fixture(autouse=True)
def registered():
    toys.register()
    yield
    del FORMATS["brackets"], DECODERS["contrary"], TRAINERS["by-length"]
    del COMPONENTS["word_class"]
    MODELS.remove("toys.ByLength")


@pytest.fixture
def corpus(tmp_path):
    return saved(tmp_path / "corpus", CORPUS)


def test_a_format_is_recognised_read_and_written(corpus, tmp_path):
    trained = library.train(corpus, type="crf")
    assert trained.summary == "brackets: 2 sentences, 6 words, 2 tags"
    assert library.scores(trained.pipeline, corpus)["accuracy"] == 1
    text = saved(tmp_path / "text", "a owl\n")
    assert library.tag(trained.pipeline, text, output="brackets") == b"a[D] owl[N]\n"
    (drawn,) = write_sample(load(str(FISH)), 1, 1, 0, "brackets")
    assert drawn.tobytes() in {b"they[N]\n", b"they[V]\n", b"fish[N]\n", b"fish[V]\n"}


@pytest.mark.parametrize("name", ["toy.npz", "toy.json"])
def test_a_model_is_trained_saved_loaded_and_used(corpus, tmp_path, name):
    save(library.train(corpus, type="by-length", credit="nobody").pipeline, str(tmp_path / name))
    pipeline, text = load(str(tmp_path / name)), saved(tmp_path / "text", "I swim.\n")
    assert type(pipeline.model) is toys.ByLength and pipeline.model.metadata.credit == "nobody"
    (record,) = library.records(pipeline, text, confidence=True, n_best=2)
    assert (record["words"], record["tags"]) == (["I", "swim", "."], ["D", "N", "D"])
    assert record["confidence"] == pytest.approx([3 / 4, 4 / 5, 3 / 4])
    assert record["n_best"][0]["probability"] == pytest.approx(3 / 4 * 4 / 5 * 3 / 4)
    assert library.scores(pipeline, corpus)["accuracy"] == 1
    (explanation,) = explain_file(pipeline, str(text), ReadOptions())
    assert math.exp(explanation.best - explanation.total) == pytest.approx(3 / 4 * 4 / 5 * 3 / 4)


def test_a_model_says_what_it_cannot_do(corpus):
    pipeline = library.train(corpus, type="by-length").pipeline
    with pytest.raises(Error, match="a by-length model gives no P"):
        next(sample(pipeline, 1))
    with pytest.raises(Error, match="a by-length model gives no P"):
        library.logs(pipeline, corpus)
    with pytest.raises(Error, match="a by-length model cannot describe"):
        describe(pipeline)


def test_a_decoder_tags_and_is_scored(tmp_path):
    gold = saved(tmp_path / "gold.tsv", "they\tV\nfish\tN\n")
    (record,) = library.records(FISH, gold, decoder="contrary", confidence=True)
    assert record["tags"] == ["V", "N"]
    assert record["confidence"] == pytest.approx([0.2921, 0.6292], abs=1e-4)
    assert library.scores(FISH, gold, decoder="contrary")["accuracy"] == 1


@pytest.mark.parametrize("name", ["toy.npz", "toy.json"])
def test_a_component_is_saved_loaded_written_and_evaluated(tmp_path, name):
    def conllu(*rows):
        lines = (
            f"{k}\t{word}\t{word}\t{upos}\t_\t_\t_\t_\t_\t{misc}\n"
            for k, (word, upos, misc) in enumerate(rows, 1)
        )
        return "".join(lines) + "\n"

    rows = [("the", "DET", "Class=closed"), ("dog", "NOUN", "Class=open")]
    trained = library.train(saved(tmp_path / "a.conllu", conllu(*rows)), column="upos,lemma")
    components = (*trained.pipeline.components, toys.WordClass(["NOUN", "VERB"]))
    save(replace(trained.pipeline, components=components), str(tmp_path / name))
    pipeline = load(str(tmp_path / name))
    assert pipeline.columns == ["upos", "lemma", "misc:Class"]
    assert describe(pipeline)["columns"]["misc:Class"]["type"] == "word_class"

    text = saved(tmp_path / "text", "the dog\n")
    assert library.tag(pipeline, text) == b"the\tDET\tthe\tclosed\ndog\tNOUN\tdog\topen\n\n"
    assert library.tag(pipeline, text, column="misc:Class") == b"the\tclosed\ndog\topen\n\n"
    assert library.records(pipeline, text)[0]["columns"]["misc:Class"] == ["closed", "open"]
    assert library.tag(pipeline, text, output="conllu").decode().endswith(conllu(*rows))
    assert Tagger(pipeline).annotate("dog").sentences[0].words[0].columns["misc:Class"] == "open"

    # The component reads the predicted DET, and not this file's NOUN.
    gold = saved(tmp_path / "gold.conllu", conllu(*rows, ("the", "NOUN", "Class=open")))
    assert library.scores(pipeline, gold)["columns"]["misc:Class"]["accuracy"] == 2 / 3


def test_the_command_line_offers_them(corpus, tmp_path):
    def run(arguments):
        program = "import toys, hmmtag.cli.main as cli; toys.register(); cli.main()"
        command = [sys.executable, "-c", program, *arguments.split()]
        return subprocess.check_output(command, cwd=ROOT / "tests", text=True)

    run(f"train {corpus} --format brackets --type by-length -q -o {tmp_path}/toy")
    out = run(f"tag {corpus} -m {tmp_path}/toy --decoder contrary --output-format brackets")
    assert out == CORPUS.translate(str.maketrans("DN", "ND"))
