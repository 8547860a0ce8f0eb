"""The compiled scanner against independent readers."""

import re

import conllu
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import read, save, sheet

from hmmtag.core.batch import Block
from hmmtag.core.layout import Layout
from hmmtag.formats.recovery import parse

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.core.errors.DataWarning")
LINE_ENDS = st.sampled_from(["\n", "\r\n", "\r"])
PIECES = st.text("ab1é語😀#_-./|=,;\"'", min_size=1, max_size=4)
# The `conllu` package would split at two spaces, and so none comes twice.
FORMS = st.lists(PIECES, min_size=1, max_size=2).map(" ".join)
TAGS = st.sampled_from(["NOUN", "X", "#", ",", "B-LOC"])
EXTRAS = st.sampled_from(["", "", "range", "empty node"])
SENTENCES = st.lists(st.lists(st.tuples(FORMS, TAGS, EXTRAS), min_size=1, max_size=5), max_size=4)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("scanner")


@given(SENTENCES, PIECES, LINE_ENDS, st.sampled_from(["upos", "xpos", "misc:Key"]))
def test_conllu_reads_as_the_conllu_package_reads_it(folder, sentences, comment, line_end, column):
    lines = []
    for sentence in sentences:
        lines.append(f"#{comment}")
        for k, (form, tag, extra) in enumerate(sentence, 1):
            if extra == "range" and k < len(sentence):
                lines.append(f"{k}-{k + 1}\t{form}" + "\t_" * 8)
            lines.append(f"{k}\t{form}\t_\t{tag}\tx{tag}\t_\t0\tdep\t_\tAKey=a|Key=m{tag}")
            if extra == "empty node":
                lines.append(f"{k}.1\t{form}\t_\t{tag}" + "\t_" * 6)
        lines.append("")

    def pair(token):
        return token["form"], token["misc"]["Key"] if column == "misc:Key" else token[column]

    expected = [
        [pair(token) for token in tokens if isinstance(token["id"], int)]
        for tokens in conllu.parse("\n".join(lines))
    ]
    path = save(folder, "a.conllu", line_end.join(lines))
    assert read(path, tagged=True, column=column, quoting=False) == expected


@given(SENTENCES, st.sampled_from(",;\t"), LINE_ENDS)
def test_cells_read_as_the_csv_module_wrote_them(folder, sentences, separator, line_end):
    expected = [[(form, tag) for form, tag, _ in sentence] for sentence in sentences]
    rows = [(k, *row) for k, sentence in enumerate(expected) for row in sentence]
    text = sheet([("sentence", "word", "tag"), *rows], separator).replace("\n", line_end)
    path = save(folder, "a.tsv" if separator == "\t" else "a.csv", text)
    assert read(path, tagged=True, quoting=True) == expected


@given(st.text("aé\xa0\u2028\uff21 \t\r\n", max_size=30))
def test_tokens_split_at_ascii_spaces_and_know_their_lines(text):
    lines = re.split(r"\r{0,2}\n|\r", text)
    expected = [(w, k) for k, line in enumerate(lines) for w in re.findall(r"[^ \t]+", line)]
    batch = parse(Block.of("a", 0, text.encode(), Layout("tokens")))
    found = [(word, int(batch.place(k)[2:])) for k, word in enumerate(batch.words.tolist())]
    assert found == expected
