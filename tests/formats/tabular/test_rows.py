"""What counts as a row, a word and a sentence in the formats with columns."""

import pytest
from conftest import run
from library import learned, scores, tag, train, with_warnings, words

from hmmtag import Error
from hmmtag.core.options import ReadRequest
from hmmtag.formats.reader import read_batches

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")


def test_blank_tag_column(case):
    blank = case / "blank.conllu"
    model = train(blank).pipeline
    with pytest.raises(Error, match="is empty"):
        train(blank, column="xpos")
    with pytest.raises(Error, match="is empty"):
        scores(model, blank, column="xpos")
    assert scores(model, blank)["accuracy"] == 1
    (_, emitted), messages = with_warnings(learned, case / "partial.conllu", column="xpos")
    assert "partial.conllu:5: 1 of 4 words has no tag" in messages
    assert set(emitted) == {"NNS", "VBP"}


@pytest.mark.parametrize("name", ["four.conll", "glued.conll", "trailing.conll"])
def test_docstart(case, name):
    summary, emitted = learned(case / name)
    assert "2 sentences, 4 words" in summary
    assert set().union(*emitted.values()) == {"Mira", "rows", "Oslo", "wakes"}
    model = train(case / name).pipeline
    found = scores(model, case / name)
    assert (found["sentences"], found["tokens"]) == (2, 4)
    expected = [
        line if line.startswith("-DOCSTART-") or not line else f"{line} {line.split()[-1]}"
        for line in (case / name).read_text().splitlines()
    ]
    assert tag(model, case / name).decode().splitlines() == expected


@pytest.mark.parametrize(
    ("name", "mark", "row"),
    [
        ("a.conll", "-DOCSTART- O\n\n", "{} O\n\n"),
        ("a.conllu", "# newdoc id = x\n# sent_id = y\n", "1\t{}" + "\t_" * 8 + "\n\n"),
    ],
)
def test_a_batch_knows_where_its_documents_open(tmp_path, name, mark, row):
    a, b, c = map(row.format, "abc")
    (tmp_path / name).write_text(mark + a + b + mark + c + mark)
    opened, before = [], 0
    for batch in read_batches([str(tmp_path / name)], ReadRequest()):
        opened += [before + n for n in batch.document_bounds()[:-1]]
        before += batch.n_sentences
    assert opened == [0, 2, 3]


def test_hash_token(case):
    assert words(case / "tweets.tsv") == [["#rainyday", "in", "Tromso"], ["room", "#", "9"]]
    assert "2 sentences, 6 words" in learned(case / "tweets.tsv")[0]
    summary, emitted = learned(case / "spaced.conll", column="2")
    assert "1 sentence, 3 words" in summary and emitted["#"] == {"#"}
    assert words(case / "hash.conllu") == [["#", "9"]]
    for model in "en-pos", train(case / "tweets.tsv").pipeline:
        assert words(case / "input.txt", model=model) == [["#rainyday", "in", "Tromso"]]


def test_passthrough(case, tmp_path):
    data, blanked = case / "data.conllu", tmp_path / "blanked.conllu"
    blanked.write_text(
        data.read_text().replace("PRON", "_").replace("AUX", "_").replace("ADJ", "_")
    )
    model = train(data).pipeline
    assert tag(model, data) == tag(model, blanked) == data.read_bytes()


@pytest.mark.parametrize(
    "message",
    [
        "no-tag.tsv:2: expected 2 columns, found 1 column",
        "short.conll:2: expected 3 columns, found 2 columns",
        "nine.conllu:2: expected 10 columns, found 9 columns",
        "unsplit.conllu:3: expected ID 3, found ID 1",
    ],
)
def test_ragged_rows(case, message):
    with pytest.raises(Error, match=message):
        train(case / message.partition(":")[0])


def test_ranges_empty_nodes(case, tmp_path):
    data, blanked = case / "data.conllu", tmp_path / "blanked.conllu"
    assert learned(data)[1] == {"PRON": {"we"}, "AUX": {"can"}, "PART": {"not"}, "SYM": {"_"}}
    model = train(data).pipeline
    assert scores(model, data)["tokens"] == 4
    blanked.write_text(data.read_text().replace("SYM", "_"))
    assert tag(model, blanked) == data.read_bytes()


def test_separators(case):
    expected = [["owls", "hoot"], ["bees", "hum"], ["frogs", "leap"], ["cats", "nap"]]
    assert words(case / "data.tsv") == expected
    assert "4 sentences, 8 words" in learned(case / "data.tsv")[0]


@pytest.mark.parametrize(("name", "column"), [("data.conllu", 1), ("data.tsv", 0)])
def test_space_in_token(case, name, column):
    summary, emitted = learned(case / name)
    assert "1 sentence, 3 words" in summary
    assert emitted == {"NUM": {"12 400"}, "NOUN": {"ice  floes"}, "VERB": {"drift"}}
    rows = tag(train(case / name).pipeline, case / name).decode().splitlines()
    assert [row.split("\t")[column] for row in rows[:-1]] == ["12 400", "ice  floes", "drift"]


def test_unicode_space(case):
    expected = {"NUM": {"5\xa0kg"}, "SYM": {"\xa0", "\u3000"}, "ADV": {"so\x85on", "up\u2028hill"}}
    for name in "data.tsv", "data.conll":
        summary, emitted = learned(case / name)
        assert "1 sentence, 5 words" in summary and emitted == expected
    assert len(words(case / "input.txt")) == 1
    assert words(case / "input.txt", format="tokens") == [["5\xa0kg", "so\x85on", "up\u2028hill"]]


@pytest.mark.parametrize("separator", ["\t", " "])
def test_a_row_of_only_an_entity_tag_has_an_empty_word(separator, tmp_path):
    corpus = "Ada B-PER\nran O\nO\nhome O\n".replace(" ", separator)
    messages = run("train", "-o", tmp_path / "m", stdin=corpus).err
    assert "<stdin>:3: warning: skipped this row" in messages and "3 words" in messages
