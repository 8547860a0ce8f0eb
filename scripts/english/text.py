"""Tokenize the raw text from which the teachers' sentences are chosen, and write it as JSON Lines.

python scripts/english/text.py CORPORA TOKENIZER FOLDER
"""

import html
import json
import lzma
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

MIN_WORDS, MAX_WORDS = 4, 60  # of a sentence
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


def novels(corpora: Path) -> Iterator[str]:
    """Join the lines of each paragraph, and drop the underscores that mark italics."""
    for path in sorted(corpora.glob("litbank/novels/*")):
        data = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
        for paragraph in re.split(r"\n\s*\n", data.decode("utf-8-sig").replace("_", "")):
            yield " ".join(paragraph.split())


SOURCES = {"wikinews": wikinews, "wikipedia": wikipedia, "masc": masc, "novels": novels}


def sentences_of(paths: Iterable[Path]) -> Iterator[list[str]]:
    for batch in read_batches(list(map(str, paths)), ReadRequest(tagged=True)):
        words = batch.words.tolist()
        yield from (words[start:end] for start, end in pairwise(batch.bounds))


def tokenized(texts: Iterable[str], tokenizer: hmmtag.Tagger) -> Iterator[list[str]]:
    for document in tokenizer.annotate_many(texts):
        for sentence in document.sentences:
            if not MARKUP.search(sentence.text):
                yield [word.text for word in sentence.words]


def letters(words: list[str]) -> str:
    """Two copies of a sentence have the same, however they are tokenized."""
    return re.sub(r"\W", "", "".join(words)).casefold()


def write(path: Path, sentences: Iterable[list[str]], seen: set[str]) -> None:
    """Write the sentences of a moderate length that are not yet `seen`."""
    with path.open("w", encoding="utf-8") as file:
        for words in sentences:
            if MIN_WORDS <= len(words) <= MAX_WORDS and letters(words) not in seen:
                seen.add(letters(words))
                print(json.dumps({"words": words}), file=file)


def main(corpora: Path, tokenizer: Path, folder: Path) -> None:
    held_out = (path for pattern in HELD_OUT for path in sorted(corpora.glob(pattern)))
    seen = set(map(letters, sentences_of(held_out)))
    folder.mkdir(parents=True, exist_ok=True)
    write(folder / "ewt.jsonl", sentences_of(corpora.glob("en_ewt/*-train.conllu")), seen)
    for name, texts in SOURCES.items():
        write(folder / f"{name}.jsonl", tokenized(texts(corpora), hmmtag.load(tokenizer)), seen)


if __name__ == "__main__":
    warnings.simplefilter("ignore", hmmtag.DataWarning)  # of markup, whose sentences are dropped
    main(*map(Path, sys.argv[1:]))
