"""Score what only whole documents or patterns give: people's names in novels, dates and money."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

Span = tuple[int, int, int, str]  # the sentence, its first word, the word after it, and its type
Tag = Callable[[list[str]], list[list[list[str]]]]  # from documents to their sentences' tags


def spans_of(sentences: list[list[str]]) -> Iterator[Span]:
    for k, tags in enumerate(sentences):
        marks = "".join(tag[0] for tag in tags)
        for found in re.finditer("BI*", marks):
            yield k, found.start(), found.end(), tags[found.start()][2:].upper()


def name_recall(corpora: Path, tag: Tag) -> float:
    """Return the percentage of people's names in LitBank whose last word is tagged PER."""
    paths, is_found = sorted(corpora.glob("litbank/names/*.txt")), []
    for path, tags in zip(paths, tag([path.read_text("utf-8") for path in paths]), strict=True):
        rows = (
            line.split("\t") for line in path.with_suffix(".ann").read_text("utf-8").split("\n")
        )
        names = (row for row in rows if row[0] == "MENTION" and row[-2:] == ["PER", "PROP"])
        is_found += [tags[int(row[4])][int(row[5])].endswith("PER") for row in names]
    return 100 * sum(is_found) / len(is_found)


def worldwide(corpora: Path) -> tuple[list[str], list[list[list[str]]]]:
    """Return the articles as pre-tokenized text, and their gold tags."""
    texts, gold = [], []
    for path in sorted(corpora.glob("worldwide/*.tsv")):
        blocks = path.read_text("utf-8").strip().split("\n\n")
        rows = [[row.split("\t")[:2] for row in block.strip().split("\n")] for block in blocks]
        lines = (" ".join("".join(word.split()) or "_" for word, _ in own) for own in rows)
        texts.append("\n".join(lines))
        gold.append([[tag for _, tag in own] for own in rows])
    return texts, gold


def span_f1(gold: list[list[list[str]]], found: list[list[list[str]]], kind: str) -> float:
    right, given = (
        {(k, *span) for k, own in enumerate(each) for span in spans_of(own) if span[-1] == kind}
        for each in (gold, found)
    )
    return 200 * len(right & given) / (len(right) + len(given))
