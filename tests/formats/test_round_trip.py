"""Whatever `tag` writes reads back, with no flag, or else it has said that it will not."""

import json
import random
import subprocess
import sys
import unicodedata
from itertools import chain
from pathlib import Path

import pytest
from conftest import DATA
from library import tag, tag_function, with_warnings
from samples import read, save

import hmmtag

pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")

EXTENSIONS = {"vertical": "vrt", "slash": "txt"}
WORDS = ["the", "dog", "Paris", "word", "tag", "text", "id", "lemma", "1", "2", "3", "1-2", "1.1"]
WORDS += [*"#.,;\"'_/|=<>&[]{}-\\", "#tag", "<s>", "</s>", "&amp;", '"a"', '","', "a/B", "sep=;"]
WORDS += [
    "Zoe\u0308",
    "\u0301",
    "😀",
    "\u212b",
    "New York",
    "# id 1",
    "a\u2028b",
    "-DOCSTART-",
    "\x1b",
]


def sentences(rng):
    return [rng.choices(WORDS, k=rng.randint(1, 5)) for _ in range(rng.randint(1, 6))]


@pytest.mark.parametrize("output", ["tsv", "conll", "conllu", "vertical", "slash", "jsonl"])
@pytest.mark.parametrize("is_raw", [False, True])
def test_output_reads_back(tmp_path, output, is_raw):
    rng, n_checked = random.Random(output), 0
    format = "text" if is_raw else "jsonl"
    to_jsonl, to_output = (
        tag_function("en-pos", each, format=format) for each in ("jsonl", output)
    )
    for _ in range(150):
        given = sentences(rng)
        lines = [" ".join(each) if is_raw else json.dumps({"words": each}) for each in given]
        path = save(tmp_path, "in", "\n".join(lines))
        expected = [
            list(zip(each["words"], each.get("tags") or each["predicted"], strict=True))
            for each in map(json.loads, to_jsonl(path).splitlines())
        ]
        written, messages = with_warnings(to_output, path)
        if "will not read back" in messages:
            continue
        found = read(save(tmp_path, f"out.{EXTENSIONS.get(output, output)}", written), tagged=True)
        if output == "vertical" and any("+" in tag for each in found for _, tag in each):
            continue  # a multiword token stays whole
        if output == "slash" and is_raw:  # it has the input's lines, and not its sentences
            found, expected = [list(chain(*found))], [list(chain(*expected))]
        assert normal(found) == normal(expected), written.decode()
        n_checked += 1
    assert n_checked > 40


def normal(tagged):
    return [[(unicodedata.normalize("NFC", word), tag) for word, tag in each] for each in tagged]


@pytest.mark.parametrize("options", [{}, {"documents": "line"}, {"paragraphs": True}])
def test_conllu_from_raw_text_is_valid_at_level_1(tmp_path, options):
    rng = random.Random(0)
    words = [*WORDS, "10\xa0000", "didn't", "\u1112\u1161\u11ab", "\u200b", "\ufeff", "\x85"]
    pieces = (rng.choice(words) + rng.choice(["", " ", " ", "\t", "\n"]) for _ in range(3000))
    text = (DATA / "sample.txt").read_text() + "".join(pieces)
    path = save(tmp_path, "Zoe\u0308.txt", text)
    written = tag("en-pos", path, format="text", output="conllu", **options)
    validator = Path(sys.executable).with_name("udvalidate")
    command = [validator, "--lang", "ud", "--level", "1", save(tmp_path, "a.conllu", written)]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_python_gives_normal_conllu_too():
    (sentence,) = hmmtag.load().annotate("Zoe\u0308 ran").to_conllu()
    assert (sentence[0]["form"], sentence.metadata["text"]) == ("Zoë", "Zoë ran")
