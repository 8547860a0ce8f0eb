"""A corpus gives the same model however it was saved, and `tag` keeps the bytes it was saved in."""

import bz2
import csv
import gzip
import json
import lzma
import re
import unicodedata

import pytest
from library import records
from samples import EVERY, NUMBERED, ROWS, SENTENCES, TAGGED, WORDS, read, save, sheet, written

from hmmtag.core.errors import Error

VARIANTS = {
    "plain": str.encode,
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "crlf twice": lambda text: text.replace("\n", "\r\r\n").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "nfd": lambda text: unicodedata.normalize("NFD", text).encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "trailing tabs": lambda text: text.replace("\n", "\t\n").encode(),
    "no final line end": lambda text: text.rstrip().encode(),
    "blank lines around": lambda text: f"\n\n{text}\n\n".encode(),
}
COMPRESSIONS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress}
HEADER = ("Sentence #", "Word", "Tag")
ONCE = [
    (f"Sentence: {k}" if j == 0 else "", *row)
    for k, sentence in enumerate(SENTENCES)
    for j, row in enumerate(sentence)
]
SHEETS = {
    "header.tsv": "word\ttag\n" + TAGGED["tsv"],
    "title.tsv": "Harbour corpus\t\n\t\nToken\tPOS tag\n" + TAGGED["tsv"],
    "quoted.tsv": sheet(ROWS, "\t"),
    "all-quoted.tsv": sheet([("word", "tag"), *ROWS], "\t", quoting=csv.QUOTE_ALL),
    "empty-cells.tsv": sheet([row or ("", "") for row in ROWS], "\t", quoting=csv.QUOTE_ALL),
    "swapped.tsv": sheet([("label", "token"), *(row[::-1] for row in ROWS)], "\t"),
    "notes.tsv": sheet([("word", "tag", "notes"), *(row and (*row, "ok") for row in ROWS)], "\t"),
    "numbered.tsv": sheet(NUMBERED, "\t"),
    "commas.tsv": sheet(ROWS),
    "semicolons.tsv": sheet([("word", "tag"), *ROWS], ";"),
    "commas.txt": sheet(ROWS),
    "empty-cells.csv": sheet([row or ("", "") for row in ROWS]),
    "semicolons.csv": "sep=;\n" + sheet([HEADER, *NUMBERED], ";"),
    "numbered.csv": sheet(NUMBERED),
    "numbered-once.csv": sheet([HEADER, *ONCE]),
    "trailing-commas.csv": TAGGED["csv"].replace("\n", ",,\n"),
    "with-text.csv": sheet(
        [("sent_id", "text", "word", "tag"), *((k, "…", *r) for k, *r in NUMBERED)]
    ),
    "from-r.csv": sheet(
        [("", *HEADER), *((str(k), *row) for k, row in enumerate(NUMBERED, 1))],
        quoting=csv.QUOTE_NONNUMERIC,
    ),
}


@pytest.fixture(scope="module")
def train(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")

    def model(name, contents, *options):
        corpus = save(folder, name, contents)
        return written(folder, "train", corpus, "--smoothing", "laplace", *options)

    return model


@pytest.fixture(scope="module")
def model(train, tmp_path_factory):
    return save(tmp_path_factory.mktemp("model"), "m.npz", train("a.tsv", TAGGED["tsv"])[0])


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", TAGGED)
def test_a_file_variant_gives_the_same_model(train, name, variant):
    expected = train(f"a.{name}", TAGGED[name])[0]
    for file_name in f"a.{name}", "unnamed":
        found, messages = train(file_name, VARIANTS[variant](TAGGED[name]))
        assert found == expected
        assert "header" in messages if name == "csv" else not messages


def _lines(objects):
    return "".join(json.dumps(each, ensure_ascii=False) + "\n" for each in objects)


_LISTS = [{"tokens": [w for w, _ in each], "tags": [t for _, t in each]} for each in SENTENCES]
_ROWS = "".join(
    "<s>\n" + "".join(f"{word}\t{tag}\n" for word, tag in each) + "</s>\n" for each in SENTENCES
)
OTHERS = {
    "jsonl": _lines(_LISTS),
    "json": json.dumps(_LISTS, indent=1, ensure_ascii=False),
    "vrt": f'<text id="a">\n{_ROWS}</text>\n',
    "underscores": TAGGED["slash"].replace("/", "_"),
    "pipes": TAGGED["slash"].replace("/", "|x|"),
}
_TEXTS = list(enumerate(EVERY["text"].splitlines()))
DOCUMENTS = {
    "a.jsonl": _lines({"id": k, "text": text} for k, text in _TEXTS),
    "a.csv": sheet([("id", "text"), *_TEXTS]),
    "b.csv": "sep=;\n" + sheet([("ID", "Text", ""), *((*row, "") for row in _TEXTS)], ";"),
    "c.csv": "Export,\n,\n" + sheet([("id", "text"), *_TEXTS], quoting=csv.QUOTE_ALL) + ",\n",
    "a.tsv": sheet([("text", "id"), *(row[::-1] for row in _TEXTS)], "\t"),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", OTHERS)
def test_the_same_holds_for_json_vertical_files_and_other_separators(train, name, variant):
    for file_name in f"a.{name}", "unnamed":
        assert train(file_name, VARIANTS[variant](OTHERS[name])) == train("a.tsv", TAGGED["tsv"])


@pytest.mark.filterwarnings("ignore:.*title")
@pytest.mark.parametrize("variant", [name for name in VARIANTS if name != "nfd"])
@pytest.mark.parametrize("name", DOCUMENTS)
def test_a_file_variant_gives_the_same_documents(tmp_path, name, variant):
    def predictions(name, contents):
        found = records("en-pos", save(tmp_path, name, contents))
        return [each["predicted"] for each in found]

    expected = predictions("a.jsonl", DOCUMENTS["a.jsonl"])
    assert predictions(name, VARIANTS[variant](DOCUMENTS[name].replace("\r", ""))) == expected


@pytest.mark.parametrize("kind", ["hmm", "crf"])
def test_learned_weights_do_not_depend_on_the_file_variant(tmp_path, kind):
    saved = gzip.compress(unicodedata.normalize("NFD", SHEETS["semicolons.csv"]).encode("utf-16"))
    corpora = save(tmp_path, "a.tsv", TAGGED["tsv"]), save(tmp_path, "a.csv.gz", saved)
    one, other = (written(tmp_path, "train", corpus, "--type", kind)[0] for corpus in corpora)
    assert one == other


@pytest.mark.parametrize("name", SHEETS)
def test_a_spreadsheet_gives_the_same_model(train, name):
    found, messages = train(name, SHEETS[name])
    assert found == train("a.tsv", TAGGED["tsv"])[0]
    assert not re.sub(".*skipped this line as a header.*", "", messages)
    assert bool(messages) == bool(re.search("(?i)word|token", SHEETS[name]))


@pytest.mark.filterwarnings("ignore:.*header")
@pytest.mark.parametrize("name", SHEETS)
def test_a_tagged_spreadsheet_reads_back(tmp_path, model, name):
    out, _ = written(tmp_path, "tag", "-m", model, save(tmp_path, name, SHEETS[name]))
    options = {"column": "3"} if name == "swapped.tsv" else {}
    path = save(tmp_path, name, out)
    assert read(path, tagged=True, holds_predictions=True, **options) == SENTENCES


@pytest.mark.filterwarnings("ignore:.*header")
@pytest.mark.parametrize("extension", COMPRESSIONS)
@pytest.mark.parametrize("name", EVERY)
def test_compressed_files_read_as_they_are(tmp_path, name, extension):
    packed = COMPRESSIONS[extension](EVERY[name].encode())
    assert read(save(tmp_path, f"a.{name}.{extension}", packed)) == WORDS
    with pytest.raises(Error, match="damaged compressed data"):
        read(save(tmp_path, f"a.{name}.{extension}", packed[:-9]))


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", EVERY)
def test_output_keeps_the_bytes_of_its_own_format_and_is_otherwise_utf8(
    tmp_path, model, name, variant
):
    plain, _ = written(tmp_path, "tag", "-m", model, save(tmp_path, f"a.{name}", EVERY[name]))
    saved = save(tmp_path, f"a.{name}", VARIANTS[variant](EVERY[name]))
    is_copied = name in TAGGED or variant == "nfd"
    expected = VARIANTS[variant](plain.decode()) if is_copied else plain
    assert written(tmp_path, "tag", "-m", model, saved)[0] == expected


def test_a_named_encoding_is_kept(tmp_path, model):
    path = save(tmp_path, "a.tsv", "The\ncafé\nopens\n,\n\n".encode("cp1252"))
    out, _ = written(tmp_path, "tag", "-m", model, "--encoding", "cp1252", path)
    assert out == "The\tDET\ncafé\tNOUN\nopens\tVERB\n,\tPUNCT\n\n".encode("cp1252")


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (b"a\tX\nb\tY\n\n\xe9\tZ\n", "a.tsv:4: not valid UTF-8.*--encoding"),
        ("a\tX\nb\tY\n".encode("utf-16") + b"\x00\xd8a\x00", "a.tsv:3: not valid utf-16"),
        (b"a\tX\n\0", "a.tsv:2: .*binary"),
        (b"PK\x03\x04", "workbook"),
        (b"a\tX\nb Y\nc\tZ\n", "a.tsv:2: .*tabs, not spaces"),
        (b'a,X\nb,Y\n",Z\nc,Z\n', "a.tsv:3: .*--no-quoting"),
    ],
)
def test_a_refusal_names_the_line_and_the_remedy(tmp_path, contents, message):
    with pytest.raises(Error, match=message):
        read(save(tmp_path, "a.tsv", contents), tagged=True)


def test_quotes_that_no_spreadsheet_needs_stay_until_a_flag_says(tmp_path):
    path = save(tmp_path, "a.tsv", 'say\tV\n"yes"\tN\nnow\tR\n')
    with pytest.warns(match="a.tsv:2: kept the quotes.*--quoting"):
        assert read(path) == [["say", '"yes"', "now"]]
    assert read(path, quoting=True) == [["say", "yes", "now"]]
    assert read(save(tmp_path, "a.csv", '",P\nno,D\n'), quoting=False) == [['"', "no"]]
