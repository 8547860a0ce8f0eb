"""Choose the raw text that the teacher labels, tokenize it, and write it as CoNLL-U.

python scripts/english/text.py CORPORA TOKENIZER FOLDER

The files whose names end in `-dev` are for choosing settings, and no model learns from them.
"""

import html
import json
import random
import re
import sys
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import hmmtag
from hmmtag.core.options import ReadRequest
from hmmtag.formats.reader import read_batches

Document = list[list[str]]

SIZES = {  # in words
    "wikinews": {"-dev": 60_000, "-1": 1_000_000, "-2": 1_000_000},
    "wikipedia": {"": 600_000},
    "masc": {"-dev": 40_000, "": 600_000},
    "ewt": {"": 250_000},
}
SHORTEST, LONGEST = 4, 60  # words in a sentence
HELD_OUT = ("en_ewt/*-dev.conllu", "en_ewt/*-test.conllu", "conllpp/*.txt", "crossner/*/dev.txt")
MARKUP = re.compile(r"\[\[|\]\]|\{\{|\}\}|</|/>|\|")


def wikinews(corpora: Path) -> Iterator[str]:
    for path in sorted(corpora.glob("wikinews/*")):
        for line in path.read_bytes().splitlines():
            yield html.unescape(json.loads(line)["text"])


def wikipedia(corpora: Path) -> Iterator[str]:
    for path in sorted(corpora.glob("wikipedia/*")):
        articles = re.findall(r"(?s)<doc .*?>\n(.*?)</doc>", path.read_text("utf-8"))
        yield from map(html.unescape, articles)


def masc(corpora: Path) -> Iterator[str]:
    """Drop the tags, and put the clitics back, so that our own tokenizer can split the text."""
    with zipfile.ZipFile(corpora / "masc/masc_tagged.zip") as archive:
        for name in sorted(archive.namelist()):
            if re.search(r"/(spoken|written)/.*\.txt", name):
                text = re.sub(r"_[^_\s]+(?!\S)", "", archive.read(name).decode("utf-8", "ignore"))
                yield re.sub(r"(?i) (n?['’]) ?(s|t|m|d|re|ve|ll)\b", r"\1\2", text)


def sentences_of(paths: Iterable[Path]) -> Iterator[list[str]]:
    for batch in read_batches(list(map(str, paths)), ReadRequest(tagged=True)):
        words = batch.words.tolist()
        yield from (words[start:end] for start, end in pairwise(batch.bounds))


def documents(source: str, corpora: Path, tokenizer: hmmtag.Tagger) -> Iterator[Document]:
    if source == "ewt":  # it has no entities, but is pre-tokenized
        yield list(sentences_of(corpora.glob("en_ewt/*-train.conllu")))
        return
    texts = list({"wikinews": wikinews, "wikipedia": wikipedia, "masc": masc}[source](corpora))
    random.Random(0).shuffle(texts)
    for document in tokenizer.annotate_many(texts):
        prose = (sentence for sentence in document.sentences if not MARKUP.search(sentence.text))
        yield [[word.text for word in sentence.words] for sentence in prose]


def letters(words: list[str]) -> str:
    """Two copies of a sentence have the same, however they are tokenized."""
    return re.sub(r"\W", "", "".join(words)).casefold()


def write(path: Path, source: Iterator[Document], size: int, seen: set[str]) -> None:
    """Write whole documents until there are `size` words, less the sentences already seen."""
    with path.open("w", encoding="utf-8") as file:
        for document in source:
            heading = "# newdoc\n"
            for words in document:
                if SHORTEST <= len(words) <= LONGEST and letters(words) not in seen:
                    seen.add(letters(words))
                    rows = (f"{k}\t{word}" + "\t_" * 8 + "\n" for k, word in enumerate(words, 1))
                    file.write(heading + "".join(rows) + "\n")
                    heading, size = "", size - len(words)
            if size <= 0:
                break


def main(corpora: Path, tokenizer: Path, folder: Path) -> None:
    held_out = (path for pattern in HELD_OUT for path in sorted(corpora.glob(pattern)))
    seen = set(map(letters, sentences_of(held_out)))
    folder.mkdir(parents=True, exist_ok=True)
    for name, parts in SIZES.items():
        source = documents(name, corpora, hmmtag.load(tokenizer))
        for part, size in parts.items():
            write(folder / f"{name}{part}.conllu", source, size, seen)


if __name__ == "__main__":
    warnings.simplefilter("ignore", hmmtag.DataWarning)  # of markup, whose sentences are dropped
    main(*map(Path, sys.argv[1:]))
