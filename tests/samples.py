"""One small corpus in every format, and ways to read and tag it without starting a process."""

import csv
import io
from itertools import pairwise
from pathlib import Path

import regex
from conftest import call

from hmmtag.core.options import ReadOptions, ReadRequest
from hmmtag.core.strings.spans import Vocabulary
from hmmtag.formats.reader import read_batches
from hmmtag.tokenizer.rules import RuleTokenizer
from hmmtag.tokenizer.splitter import Splitter

FIVE = ["DET", "NOUN", "VERB", "ADV", "PUNCT"]  # the tags of each sentence in many cases
SLASH = """\
The/DET café/NOUN opens/VERB ,/PUNCT she/PRON said/VERB ./PUNCT
"/PUNCT Zoë/PROPN waits/VERB here/ADV "/PUNCT ;/PUNCT we/PRON wait/VERB ./PUNCT
It/PRON costs/VERB 1,200/NUM crowns/NOUN ./PUNCT
The/DET naïve/ADJ gull/NOUN waits/VERB here/ADV ./PUNCT
"""
SENTENCES = [[tuple(pair.split("/")) for pair in line.split()] for line in SLASH.splitlines()]
WORDS = [[word for word, _ in sentence] for sentence in SENTENCES]
ROWS = [row for sentence in SENTENCES for row in (*sentence, ())]
NUMBERED = [(k, *row) for k, sentence in enumerate(SENTENCES, 1) for row in sentence]


def sheet(rows, separator=",", **options):
    """Write rows as a spreadsheet does."""
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n", **options).writerows(rows)
    return text.getvalue()


def _conllu(number, sentence):
    rows = (f"{k}\t{w}\t_\t{t}\t_\t_\t_\t_\t_\t_\n" for k, (w, t) in enumerate(sentence, 1))
    return f"# sent_id = {number}\n{''.join(rows)}\n"


TAGGED = {
    "tsv": "".join("\t".join(row) + "\n" for row in ROWS),
    "conll": "".join(" ".join(row) + "\n" for row in ROWS),
    "csv": sheet([("sentence", "word", "tag"), *NUMBERED]),
    "conllu": "".join(_conllu(*numbered) for numbered in enumerate(SENTENCES, 1)),
    "slash": SLASH,
}
TOKENS = "".join(" ".join(words) + "\n" for words in WORDS)
TEXT = TOKENS.replace(" .", ".").replace(" ,", ",")
EVERY = TAGGED | {"tokens": TOKENS, "text": TEXT}


def save(folder, name, contents):
    path = Path(folder, name)
    path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return str(path)


def read(path, tagged=False, holds_predictions=False, **options):
    """Return sentences of words, or with `tagged` of (word, tag) pairs."""
    sentences = []
    splitter = Splitter(RuleTokenizer(Vocabulary()))
    request = ReadRequest(ReadOptions(**options), tagged, holds_predictions=holds_predictions)
    for batch in map(splitter.split, read_batches([path], request)):
        items = batch.words.tolist()
        if tagged and items:
            items = list(zip(items, batch.columns["tag"].tolist(), strict=True))
        sentences += [items[start:end] for start, end in pairwise(batch.bounds)]
    return sentences


def written(folder, command, *arguments):
    """Return the bytes that a command writes with -o, and its warnings."""
    target = Path(folder, "written")
    messages = call(command, "-q", "-o", target, *arguments)
    return target.read_bytes(), messages


def visible(text):
    """Return the text without its spaces, and without what shows nothing."""
    return regex.sub(r"[\s\x1c-\x1f\p{Default_Ignorable_Code_Point}]", "", text)


def set_preview_bytes(patch, size):
    """Make format detection see only so much of an input, so that a small one has many blocks."""
    for module in "detect", "preview", "reader":
        patch.setattr(f"hmmtag.formats.{module}.PREVIEW_BYTES", size)
