"""Corpora as shared tasks, annotation tools and spreadsheets lay them out."""

import csv

import pytest
from conftest import fails, run
from library import column_scores, learned, tag, train, with_warnings, words
from oracles import saved

from hmmtag import Error

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")


def assert_each_row_gains_a_cell(path, **options):
    tagged = tag("en-pos", path, **options).decode().splitlines()
    for old, new in zip(path.read_text().splitlines(), tagged, strict=True):
        is_row = old and not old.startswith("#")
        assert new.rsplit(maxsplit=1)[0] == old if is_row else new == old


def test_conll_2009(case):
    summary, _ = learned(case / "train.conll", word_column="2", column="5")
    assert summary.endswith("3 sentences, 18 words, 5 tags")
    assert_each_row_gains_a_cell(case / "train.conll")


def test_conll_2012(case):
    path = case / "train.conll"
    assert learned(path, word_column="4", column="5")[0].endswith("3 sentences, 18 words, 5 tags")
    assert_each_row_gains_a_cell(path, word_column="4")
    piped = run("tag", "--word-column", 4, stdin=path.read_bytes())
    assert piped.stdout == tag("en-pos", path, word_column="4")
    assert "look like ids, such as 'notes/a'; see --word-column" in with_warnings(words, path)[1]
    assert "if --column says" in fails("train", path, "--word-column", 4, "-o", "/dev/null")


def test_only_whole_sentences_of_wide_tables_may_differ(tmp_path):
    def table(*widths):
        rows = (" ".join(["w", "X", *"-" * (width - 2)]) if width else "" for width in widths)
        return saved(tmp_path / "a.gold_conll", "\n".join(rows))

    summary, _ = learned(table(9, 9, 0, 12, 12, 0, 8, 8, 0, 10, 10, 10), column="2")
    assert "4 sentences, 9 words" in summary
    for widths in (9, 9, 9, 0, 9, 10), (3, 3, 3, 0, 4, 4), (9, 9, 9, 0, 3, 3):
        with pytest.raises(Error, match=r"expected . columns"):
            train(table(*widths), column="2", format="conll")


def test_conllup_column(case):
    for name in "PARSEME:MWE", "parseme:mwe":
        assert learned(case / "a.conllup", column=name)[1]["1:VPC.full"] == {"gave"}
    assert tag("en-pos", case / "no-upos.conllup", output="slash") == b"She/PRON\n"
    assert "no column upos" in fails("tag", case / "no-upos.conllup")


def test_excel_sep_line(case, tmp_path):
    data, expected = (case / "input.csv").read_bytes(), b"sep=;\r\nThe;DET;DET\r\ndog;NOUN;NOUN\r\n"
    assert tag("en-pos", case / "input.csv") == run("tag", stdin=data).stdout == expected
    assert words(saved(tmp_path / "a.txt", "sep=|\nThe|DET\n\nsep=|\ndog|NOUN\n")) == [
        ["The"],
        ["dog"],
    ]


def test_hash_row(case, tmp_path):
    assert words(case / "n.tsv") == [["1", "2", "#"]]
    assert words(saved(tmp_path / "a.tsv", "1\tCD\tO\n2\tCD\tO\n#\t#\tO\n")) == [["1", "2", "#"]]
    assert words(saved(tmp_path / "a.tsv", "#\tSYM\n1\tNUM\n2\tNUM\n")) == [["#", "1", "2"]]
    assert words(saved(tmp_path / "a.tsv", "#\tsource\n1\tThe\n2\tdog\n")) == [["The", "dog"]]


def test_header_without_tag_heading(case):
    expected = words(case / "part-of-speech.csv")
    assert expected[0] == ["The", "ferry", "leaves", "at", "dawn", "."]
    assert words(case / "unlabelled.csv") == words(case / "kaggle-style.csv") == expected
    assert "ferry" in learned(case / "part-of-speech.csv")[1]["NOUN"]
    assert "--format csv" in run("tag", stdin=(case / "unlabelled.csv").read_bytes()).err
    assert "no heading names" in fails("train", case / "unlabelled.csv", "-o", "/dev/null")


@pytest.mark.parametrize("header", ["token,morph_class", "Word,Part of speech", "form,category"])
def test_a_heading_may_be_recognised_by_its_shape(tmp_path, header):
    rows = "a,DET\ndog,NOUN\nran,VERB\nfar,ADV\n.,PUNCT\n"
    assert words(saved(tmp_path / "a.csv", f"{header}\n{rows}"))[0][0] == "a"
    assert words(saved(tmp_path / "a.csv", f"Word,PROPN\n{rows}"))[0][0] == "Word"
    assert words(saved(tmp_path / "a.csv", "word,NOUN\n" + "!,PUNCT\n" * 5))[0][0] == "word"


def test_id_comment_as_word(case, tmp_path):
    assert learned(case / "train.conll")[0].endswith("3 sentences, 17 words, 5 tags (IOB2)")
    assert_each_row_gains_a_cell(case / "train.conll")
    path = saved(tmp_path / "a.conll", "# sent_id = 1\n# _ _ O\n#id _ _ O\n# id _ O\n")
    assert words(path)[0][:2] == ["#", "#id"]


def test_label_with_space(case, tmp_path):
    summary, emitted = learned(case / "export.conll")
    assert summary.endswith("3 sentences, 17 words, 5 tags (IOB2)")
    assert emitted["I-Place name"] == {"York"}
    assert b"Bergen -X- _ B-Place name PROPN\n" in tag("en-pos", case / "export.conll")
    with pytest.raises(Error, match=r"a.conll:3: .* a word or a tag that holds a space"):
        train(saved(tmp_path / "a.conll", "Take O\nsome O\nvitamin B-12 O\n"))


def test_language_prefix(case):
    assert "every word starts with 'en:'" in with_warnings(train, case / "train.txt")[1]


def test_penn_pos_brackets(case):
    assert "Penn Treebank's .pos files" in fails("train", case / "train.pos", "-o", "/dev/null")


def test_repeated_header(case, tmp_path):
    a, b = (case / "a.csv").read_text(), (case / "b.csv").read_text()
    titled = "\ufeffsep=,\nExport,,\n"
    for joined in a + b, titled + a + titled + b.replace("word", '"word"', 1):
        assert "20 sentences, 136 words" in learned(saved(tmp_path / "ab.csv", joined))[0]
    for inputs in [case / "a.csv", case / "b.csv"], [tmp_path / "ab.csv"]:
        run("tag", *inputs, "-o", tmp_path / "t.csv")
        found = column_scores(tmp_path / "t.csv", "4")
        assert (found["sentences"], found["tokens"]) == (20, 136)


@pytest.mark.parametrize("on_error", ["stop", "skip"])
@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("a.csv", "sent,word,tag\n1,a,X\n", "sent,tag,word\n2,X,a\n3,X,a\n"),
        ("a.csv", "sent,word,pos\n1,a,X\n", "sent_id,token,ner\n2,a,O\n"),
        ("a.tsv", "word\ttag\na\tX\n", "Token\tLabel\na\tX\n"),
        ("a", "# global.columns = ID FORM UPOS\n1\ta\tX\n\n", "# global.columns = ID UPOS FORM\n"),
    ],
)
def test_joined_files_with_other_columns_are_refused(tmp_path, name, first, second, on_error):
    assert " 2 words" in train(saved(tmp_path / name, first * 2), on_error=on_error).summary
    line = first.count("\n") + 1
    with pytest.raises(Error, match=f"{name}:{line}: this header names other columns .* itself$"):
        train(saved(tmp_path / name, first + second), on_error=on_error)


def test_a_row_of_data_is_no_second_header(tmp_path):
    path = saved(tmp_path / "a.csv", "word,tag\nform,POS\ntext,entity\nRome,entity\n")
    assert words(path) == [["form", "text", "Rome"]]


def test_sentences_may_be_numbered_within_documents(tmp_path):
    path = saved(tmp_path / "a.csv", "doc_id,sent_id,word\n1,1,a\n1,1,b\n2,1,c\n2,2,d\n3,1,e\n")
    found, messages = with_warnings(words, path)
    assert found == [["a", "b"], ["c"], ["d"], ["e"]] and "break" not in messages


@pytest.mark.parametrize("header", ["Wort\tTag", "mot\tétiquette", "TOKEN\tNE-COARSE"])
def test_a_header_that_is_not_understood_is_warned_of(tmp_path, header):
    rows = "a\tDET\ndog\tNOUN\n\n" * 15
    assert (
        "looks like a header"
        in with_warnings(words, saved(tmp_path / "a.tsv", f"{header}\n{rows}"))[1]
    )
    assert not with_warnings(words, saved(tmp_path / "a.tsv", f"Oh\tINTJ\n{rows}"))[1]


def test_a_heading_names_its_column(tmp_path):
    path = saved(tmp_path / "a.csv", "Word,Lemma,POS,Tag\nDogs,dog,NNS,O\n")
    assert learned(path, column="POS", word_column="lemma")[1] == {"NNS": {"dog"}}


def test_most_cells_of_the_tag_column_may_be_empty(tmp_path):
    path = saved(tmp_path / "a.tsv", "He\t\nleft\t\nParis\tX\n")
    assert learned(path)[1] == {"X": {"Paris"}}
    assert tag("en-pos", path, keep_tags=True).endswith(b"Paris\tX\tX\n")


@pytest.mark.parametrize(
    ("name", "text", "warning"),
    [
        ("a.csv", "s1,The\ns1,dog\ns2,It\ns2,ran\ns2,off\n", "look like ids, such as 's2'"),
        ("a.tsv", '{"word": "The"}\tDET\n{"word": "dog"}\tNOUN\n', "JSON; see --format jsonl"),
        ("a.tsv", "<w>The</w>\tDET\n<w>dog</w>\tNOUN\n<w>ran</w>\tVERB\n", "and --markup"),
        ("a.csv", "id,body\n1,Tom went to Paris.\n2,Anna is in Rome.\n", "'body' holds sentences"),
        ("a.tsv", "Tom went to Paris.\tgood\nAnna is in Rome.\tbad\n", "each is read as one word"),
    ],
)
def test_a_detected_word_column_is_checked(tmp_path, name, text, warning):
    path = saved(tmp_path / name, text)
    assert warning in with_warnings(words, path, format=name[2:])[1]
    assert not with_warnings(words, path, format=name[2:], word_column="1")[1]


def test_a_cell_that_is_added_to_csv_starts_no_formula(tmp_path):
    names = ["=1+1", "-LRB-", "@x", "+", "'=", "''"]
    corpus = "".join(f"w{letter}\t{name}\n\n" for letter, name in zip("abcdef", names, strict=True))
    model = train(saved(tmp_path / "a.tsv", corpus), smoothing="none").pipeline
    written = tag(model, saved(tmp_path / "a.csv", "".join(f"w{c},x\n\n" for c in "abcdef")))
    cells = [row[2] for row in csv.reader(written.decode().split())]
    assert cells == ["'=1+1", "'-LRB-", "'@x", "'+", "''=", "''"]
    assert set(learned(saved(tmp_path / "b.csv", written.decode()))[1]) == set(names)
