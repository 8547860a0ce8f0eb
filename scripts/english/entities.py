"""Map a public corpus of entities to PER, LOC and ORG, and write it as CoNLL-U.

python scripts/english/entities.py FILE... > CORPUS.conllu

The tags stand in MISC, under NER. Re-DocRED's JSON needs `--tagger`, a model of UPOS.
"""

import argparse
import json
import random
import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import hmmtag
from hmmtag.core.options import ReadRequest
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.spans import Vocabulary
from hmmtag.formats.reader import read_batches

Entity = tuple[int, int, str]  # start, end, type


class Sentence(NamedTuple):
    words: list[str]
    entities: list[Entity]


SOURCE_TYPES = {
    "PER": "PER person musicalartist politician researcher scientist writer",
    "LOC": "LOC location country",
    "ORG": "ORG organisation academicjournal band corporation group magazine politicalparty "
    "university",
}
TYPES = {source: kind for kind, sources in SOURCE_TYPES.items() for source in sources.split()}


def read_columns(path: Path) -> Iterator[Sentence]:
    for batch in read_batches([str(path)], ReadRequest(tagged=True)):
        names, words = Vocabulary(), batch.words.tolist()
        given = batch.tag_ids(names)
        spans = SpanTags(names.tolist())
        entities = list(zip(*spans.entities(given, batch.bounds), strict=True))[::-1]
        for first, last in pairwise(batch.bounds):
            inside = []
            while entities and entities[-1][0] < last:
                start, end, kind = entities.pop()
                inside.append((start - first, end - first, spans.types[kind]))
            yield Sentence(words[first:last], inside)


def read_docred(path: Path, tagger: hmmtag.Tagger) -> Iterator[Sentence]:
    """Read Re-DocRED, without `the` inside a name, or `German` and `Catholic` as names."""
    for document in json.loads(path.read_text("utf-8")):
        mentions = [mention for entity in document["vertexSet"] for mention in entity]
        for number, words in enumerate(document["sents"]):
            entities = []
            for mention in (mention for mention in mentions if mention["sent_id"] == number):
                start, end = mention["pos"]
                start += words[start] == "the" and end - start > 1
                if mention["type"] == "PER" or not is_nationality(words, end - 1, tagger):
                    entities.append((start, end, mention["type"]))
            yield Sentence(words, entities)


def is_nationality(words: list[str], position: int, tagger: hmmtag.Tagger) -> bool:
    """Say whether the word is an adjective, or the plural of one, as `Germans` is."""
    singular = [*words[:position], words[position].removesuffix("s"), *words[position + 1 :]]
    return any(tagger.tag(each)[position][1] == "ADJ" for each in (words, singular))


def tagged(words: list[str], entities: list[Entity]) -> list[tuple[str, str]]:
    """Give IOB2 tags. The corpora disagree on @handles, so each is one word, tagged O."""
    tags = ["O"] * len(words)
    for start, end, source in sorted(entities, key=lambda entity: entity[0] - entity[1]):
        is_handle = words[start].startswith("@") or words[start - 1 : start] == ["@"]
        is_free = set(tags[start:end]) == {"O"}  # of two that overlap, the longer came first
        if source in TYPES and is_free and not is_handle:
            tags[start:end] = [f"I-{TYPES[source]}"] * (end - start)
            tags[start] = f"B-{TYPES[source]}"
    pairs: list[tuple[str, str]] = []
    for word, tag in zip(words, tags, strict=True):
        if pairs[-1:] == [("@", "O")] and tag == "O":
            pairs[-1] = ("@" + word, "O")
        elif word.strip():
            pairs.append((word.strip(), tag))
    return pairs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--tagger", type=hmmtag.load)
    parser.add_argument("--named-only", action="store_true", help="drop sentences with no entity")
    parser.add_argument("--sample", type=int, help="keep so many sentences, chosen at random")
    options = parser.parse_args()
    sentences = []
    for path in options.files:
        is_docred = path.suffix == ".json"
        for sentence in read_docred(path, options.tagger) if is_docred else read_columns(path):
            pairs = tagged(sentence.words, sentence.entities)
            if any(tag != "O" or not options.named_only for _, tag in pairs):
                sentences.append(pairs)
    if options.sample:
        sentences = random.Random(0).sample(sentences, options.sample)
    sys.stdout.reconfigure(encoding="utf-8")
    for pairs in sentences:
        for number, (word, tag) in enumerate(pairs, 1):
            print(number, word, *"_______", f"NER={tag}", sep="\t")
        print()


if __name__ == "__main__":
    main()
