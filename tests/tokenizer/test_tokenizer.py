import json
import re
import subprocess
import sys
import unicodedata
from pathlib import Path

import conllu
import pytest
from conftest import DATA, run
from hypothesis import given
from hypothesis import strategies as st
from library import parsed, tokenized
from samples import visible

from hmmtag.formats.surface import with_surface_forms
from hmmtag.storage import files


@pytest.fixture(scope="module")
def pipelines(trained):
    names = {"learned": "en-pos", "rules": str(trained(DATA / "sample.tsv"))}
    return {kind: files.load(name) for kind, name in names.items()}


@pytest.mark.parametrize("kind", ["learned", "rules"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("It rains. We stay! Do you?", "It|rains|. // We|stay|! // Do|you|?"),
        ("Dr. Lund met Mr. Oke.", "Dr.|Lund|met|Mr.|Oke|."),
        ("Bring fruit, e.g. pears.", "Bring|fruit|,|e.g.|pears|."),
        ("The U.S. team won.", "The|U.S.|team|won|."),
        ("It costs $3.50, or 1,200 cents.", "It|costs|$|3.50|,|or|1,200|cents|."),
        ("See (https://a.example/b_c?d=1&e=2).", "See|(|https://a.example/b_c?d=1&e=2|)|."),
        ("Read www.a.example/Tea_(drink), now", "Read|www.a.example/Tea_(drink)|,|now"),
        ("Write to jo.ann-lee@mail.example.", "Write|to|jo.ann-lee@mail.example|."),
        ("Ask @mira about #rain!", "Ask|@mira|about|#rain|!"),
        ("She said “wait” twice.", "She|said|“|wait|”|twice|."),
        ("He said “Stop.” We went.", "He|said|“|Stop|.|” // We|went|."),
        ("Nice👍🏽👩‍👩‍👧🇳🇴🇸🇪 day", "Nice|👍🏽|👩‍👩‍👧|🇳🇴|🇸🇪|day"),
        ("Good\u00a0day\u202f!", "Good|day|!"),
        ("All 10\u00a0000 came", "All|10\u00a0000|came"),
        ("Pay «just» £3", "Pay|«|just|»|£|3"),
        ("At 20° Celsius", "At|20|°|Celsius"),
        ("Go—now…", "Go|—|now|…"),
        ("From 2019-06-05 to 1987-11-23.", "From|2019-06-05|to|1987-11-23|."),
    ],
)
def test_text_is_split_as_a_reader_would(pipelines, kind, text, expected):
    assert tokenized(pipelines[kind], text) == expected


def test_the_learned_tokenizer_splits_as_its_corpus_did(pipelines):
    found = tokenized(pipelines["learned"], "Zorbina’s dog didn't bark, and we cannot sleep.")
    assert found == "Zorbina|’s|dog|did|n't|bark|,|and|we|can|not|sleep|."


def test_rules_leave_known_words_whole(trained, tmp_path):
    (tmp_path / "a.tsv").write_text("C++\tX\napprox.\tX\nn't\tX\n's\tX\nl'\tX\n\n")
    pipeline = files.load(str(trained(tmp_path / "a.tsv")))
    found = tokenized(pipeline, "(C++), approx. Ada's l'eau isn't")
    assert found == "(|C++|)|,|approx.|Ada|'s|l'|eau|is|n't"


@pytest.mark.parametrize("kind", ["learned", "rules"])
def test_paragraphs_join_wrapped_lines(pipelines, kind):
    text = "The ferry\nleaves. It is\nlate\n\nA title\n"
    assert (
        tokenized(pipelines[kind], text, paragraphs=True)
        == "The|ferry|leaves|. // It|is|late // A|title"
    )
    assert tokenized(pipelines[kind], text) == "The|ferry // leaves|. // It|is // late // A|title"


CHARACTERS = st.characters(exclude_categories=["Cs"], exclude_characters="\0\ufeff")
PIECES = [
    *" \n.,'’\"-@#/:é\u0301\u200d\u00a0😀1aA",
    *"[]_*!•2\xad\u200b\u200e。好",
    *("n't", "-\n", "The", "1.", "word."),
    "http://",
    "www.",
    "U.S.",
    "한",
    "\u1100\u1161",
]
TEXTS = st.lists(st.sampled_from(PIECES) | CHARACTERS, max_size=30).map("".join)


@pytest.mark.parametrize("kind", ["learned", "rules"])
@given(text=TEXTS, paragraphs=st.booleans())
def test_no_character_is_lost_or_invented(pipelines, kind, text, paragraphs):
    batch = parsed(pipelines[kind], text, paragraphs)
    words = with_surface_forms(batch).words.tolist()
    assert all(map(visible, words)) and all(map(visible, batch.words.tolist()))
    assert visible("".join(words)) == visible(text)
    assert not words or batch.spacing.surface.tolist() == words


@pytest.mark.parametrize("kind", ["learned", "rules"])
@given(text=TEXTS)
def test_accents_split_alike_however_they_are_stored(pipelines, kind, text):
    forms = [
        tokenized(pipelines[kind], unicodedata.normalize(form, text)) for form in ("NFC", "NFD")
    ]
    assert forms[0] == unicodedata.normalize("NFC", forms[1])


def treebank():
    """A made-up language with no space after `l'` or before a period, and `du` for `de le`."""
    sentences = []
    for k in range(80):
        noun = "a" + "".join("bcdfghjklm"[int(digit)] + "o" for digit in str(k))
        rows = [
            ("1", "L'", "DET", "SpaceAfter=No"),
            ("2", noun, "NOUN", "_"),
            ("3-4", "du", "_", "_"),
        ]
        rows += [("3", "de", "ADP", "_"), ("4", "le", "DET", "_")]
        rows += [("5", noun[1:], "NOUN", "SpaceAfter=No"), ("6", ".", "PUNCT", "_")]
        sentences.append("".join(f"{i}\t{w}\t_\t{t}\t_\t_\t_\t_\t_\t{m}\n" for i, w, t, m in rows))
    return "\n".join(sentences) + "\n"


@pytest.fixture(scope="module")
def multiword_model(trained, tmp_path_factory):
    path = tmp_path_factory.mktemp("treebank") / "made-up.conllu"
    path.write_text(treebank())
    return trained(path)


def test_a_multiword_token_gives_words_that_share_its_offsets(multiword_model):
    result = run("tag", "-m", multiword_model, "--output-format", "jsonl", stdin="L'ézo du zuzo.\n")
    assert json.loads(result.out) == {
        "words": ["L'", "ézo", "de", "le", "zuzo", "."],
        "tags": ["DET", "NOUN", "ADP", "DET", "NOUN", "PUNCT"],
        "offsets": [[0, 2], [2, 5], [6, 8], [6, 8], [9, 13], [13, 14]],
    }


def test_offsets_index_the_line_or_the_paragraph():
    text = "  Zoë’s café 😀 opens. It\nisn't late.\n"
    for options, sources in ((), [0, 0, 1]), (("--paragraphs",), None):
        records = run("tag", "--output-format", "jsonl", *options, stdin=text).out.splitlines()
        assert len(records) == len(sources or [0, 0])
        for k, record in enumerate(map(json.loads, records)):
            source = text.split("\n")[sources[k]] if sources else text
            assert [source[a:b] for a, b in record["offsets"]] == record["words"]


@pytest.mark.parametrize("model", ["en-pos", "en-ner", None])
def test_conllu_from_raw_text_is_valid(multiword_model, tmp_path, model):
    text = "L'abo du  zo. Ada didn't pay\u00a0“10\u00a0000”!\n\n#tag\tNext one\n"
    output = tmp_path / "out.conllu"
    run(
        "tag",
        "-m",
        model or multiword_model,
        "--format",
        "text",
        "--output-format",
        "conllu",
        "-o",
        output,
        stdin=text,
    )
    validator = Path(sys.executable).with_name("udvalidate")
    verdict = subprocess.run(
        [validator, "--lang", "ud", "--level", "1", output], capture_output=True, text=True
    )
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr
    written = output.read_text("utf-8")
    sentences = conllu.parse(written)
    assert [s.metadata["sent_id"] for s in sentences] == [str(k + 1) for k in range(len(sentences))]
    assert " ".join(s.metadata["text"] for s in sentences).split() == text.split()
    assert re.search(r"(?m)^\d+-\d+\t(du|didn't)\t", written) and "SpaceAfter=No" in written
