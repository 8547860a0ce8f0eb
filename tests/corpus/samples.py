"""One small corpus in every format, and ways to read and tag it without starting a process."""

import csv
import io
import warnings
from itertools import pairwise
from pathlib import Path

from hmmtag.cli.main import hmmtag
from hmmtag.core.layout import Reading
from hmmtag.core.strings import Vocabulary
from hmmtag.formats.reader import read_batches
from hmmtag.tokenizer.splitter import Tokenizer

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


def heard(work, *arguments, **options):
    """Return what `work` returns, and its warnings as one string."""
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        return work(*arguments, **options), "\n".join(str(warning.message) for warning in given)


def read(path, **options):
    """Return sentences of words, or with `tagged` of (word, tag) pairs."""
    sentences = []
    for batch in read_batches([path], Reading(**options), Tokenizer(None, Vocabulary())):
        items = batch.words.tolist()
        if options.get("tagged") and items:
            items = list(zip(items, batch.tags.tolist(), strict=True))
        sentences += [items[start:end] for start, end in pairwise(batch.bounds)]
    return sentences


def call(*arguments):
    """Run a command in this process, and return its warnings."""
    return heard(hmmtag.main, list(map(str, arguments)), standalone_mode=False)[1]


def written(folder, command, *arguments):
    """Return the bytes that a command writes with -o, and its warnings."""
    target = Path(folder, "written")
    said = call(command, "-q", "-o", target, *arguments)
    return target.read_bytes(), said
