"""Score spaCy's English models on the bundled models' test sets, given the gold words.

python scripts/english/spacy_scores.py CORPORA HMMTAG

This Python must have spaCy, `en_core_web_sm` and `en_core_web_lg`. HMMTAG is the command.
"""

import json
import re
import subprocess
import sys
from pathlib import Path

import spacy
from documents import span_f1, worldwide
from other_genres import brown, news
from spacy.tokens import Doc

MODELS = "en_core_web_sm", "en_core_web_lg"
TYPES = {"PERSON": "PER", "ORG": "ORG", "GPE": "LOC", "LOC": "LOC", "FAC": "LOC"}


def upos(document: Doc) -> list[str]:
    return [word.pos_ or "X" for word in document]


def entity_tags(document: Doc) -> list[str]:
    """spaCy counts a leading `the` and a final `'s` as part of a name, and the gold does not."""
    tags = ["O"] * len(document)
    for entity in document.ents:
        start = entity.start + (entity[0].lower_ == "the")
        end = entity.end - (entity[-1].lower_ in ("'s", "’s"))
        if entity.label_ in TYPES and start < end:
            tags[start:end] = [f"I-{TYPES[entity.label_]}"] * (end - start)
            tags[start] = f"B-{TYPES[entity.label_]}"
    return tags


def two_columns(path: Path, column: int) -> str:
    """Keep the words and one column of a file with numbered rows."""
    row = rf"(?m)^\d+\t([^\t]*)(?:\t([^\t\n]*)){{{column - 2}}}|^$"
    found = re.finditer(row, path.read_text("utf-8"))
    return "".join(f"{each[1]}\t{each[2]}\n" if each[1] else "\n" for each in found)


def score(nlp: spacy.Language, gold: str, hmmtag: str) -> float:
    blocks = (block.strip("\n") for block in gold.split("\n\n"))
    kept = (block for block in blocks if block and not block.startswith("-DOCSTART-"))
    sentences = [[row.split("\t") for row in block.split("\n")] for block in kept]
    has_entities, rows = "\tB-" in gold, []
    documents = nlp.pipe(
        (Doc(nlp.vocab, [word for word, _ in sentence]) for sentence in sentences),
        disable=["tagger", "parser", "attribute_ruler", "lemmatizer"] if has_entities else ["ner"],
    )
    for sentence, document in zip(sentences, documents, strict=True):
        tags = entity_tags(document) if has_entities else upos(document)
        rows += ["\t".join([*row, tag]) + "\n" for row, tag in zip(sentence, tags, strict=True)]
        rows.append("\n")
    command = [hmmtag, "eval", "--column", "2", "--predicted-column", "3", "--json"]
    printed = subprocess.check_output(command, input="".join(rows), encoding="utf-8")
    scores = json.loads(printed)
    return 100 * float(scores["entities"]["f1"] if has_entities else scores["accuracy"])


def dates_and_money(nlp: spacy.Language, corpora: Path) -> dict[str, float]:
    """spaCy leaves a currency's sign out of an amount, and the gold does not."""

    def tags_of(line: str) -> list[str]:
        document = nlp(Doc(nlp.vocab, line.split(" ")))
        tags = ["O"] * len(document)
        for entity in document.ents:
            has_sign = entity.label_ == "MONEY" and entity.start and entity[0].nbor(-1).is_currency
            start = entity.start - bool(has_sign)
            tags[start : entity.end] = [f"I-{entity.label_}"] * (entity.end - start)
            tags[start] = f"B-{entity.label_}"
        return tags

    texts, gold = worldwide(corpora)
    found = [list(map(tags_of, text.split("\n"))) for text in texts]
    return {kind: span_f1(gold, found, kind) for kind in ("DATE", "MONEY")}


def main(corpora: Path, hmmtag: str) -> None:
    tests = {
        "en_ewt": two_columns(corpora / "en_ewt/en_ewt-ud-test.conllu", 4),
        "brown": brown(corpora, "test"),
        "uner_ewt": two_columns(corpora / "uner_ewt/en_ewt-ud-test.iob2", 3),
        "conllpp": news(corpora),
        "conllpp in upper case": news(corpora, str.upper),
        "conllpp in lower case": news(corpora, str.lower),
    }
    models = list(map(spacy.load, MODELS))
    print(f"| Corpus | {' | '.join(MODELS)} |\n|---|---:|---:|")
    for name, gold in tests.items():
        scores = (f"{score(nlp, gold, hmmtag):.2f}" for nlp in models)
        print(f"| {name} | {' | '.join(scores)} |", flush=True)
    by_model = [dates_and_money(nlp, corpora) for nlp in models]
    for kind in by_model[0]:
        print(f"| worldwide, {kind} | {' | '.join(f'{own[kind]:.2f}' for own in by_model)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
