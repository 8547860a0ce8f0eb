"""Write what en-ner trains on: four public corpora as one, and two word lists from a treebank.

python scripts/entity_corpus.py CORPORA FOLDER
"""

import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from hmmtag.core.layout import TAG, Reading
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings import Vocabulary
from hmmtag.formats.reader import read_batches

FILES = ("uner_ewt/en_ewt-ud-dev.iob2", "wikigold/*.txt", "wnut17/[ew]*", "btc/*.conll")
SOCIAL_MEDIA = ("wnut17", "btc")  # their posts without an entity would only teach timidity
TREEBANK = "en_ewt/en_ewt-ud-train.conllu"
TYPES = {"PER": "PER", "LOC": "LOC", "ORG": "ORG"}
TYPES |= {"person": "PER", "location": "LOC", "corporation": "ORG", "group": "ORG"}


def sentences(corpora: Path) -> Iterator[str]:
    """Map the types to three. The corpora disagree on @handles, so each is one word, tagged O."""
    paths = [str(path) for pattern in FILES for path in sorted(corpora.glob(pattern))]
    for batch in read_batches(paths, Reading(tagged=True)):
        names, words = Vocabulary(), batch.words.tolist()
        given = batch.tag_ids(names)
        spans, tags = SpanTags(names.tolist()), np.full(len(batch), "O", object)
        for start, end, kind in zip(*spans.entities(given, batch.bounds), strict=True):
            is_handle = words[start].startswith("@") or (start and words[start - 1] == "@")
            if (mapped := TYPES.get(spans.types[kind])) and not is_handle:
                tags[start:end], tags[start] = f"I-{mapped}", f"B-{mapped}"
        rows = [f"{word}\t{tag}\n" for word, tag in zip(words, tags, strict=True)]
        for start, end in pairwise(batch.bounds):
            sentence = re.sub(r"(?m)^@\tO\n(?=\w)", "@", "".join(rows[start:end]))
            if "\tB-" in sentence or Path(batch.block.name).parent.name not in SOCIAL_MEDIA:
                yield sentence + "\n"


def word_lists(corpora: Path) -> dict[str, list[str]]:
    """List the words that are mostly proper nouns, and the others that occur in lower case."""
    seen: dict[str, Counter[str]] = defaultdict(Counter)
    written = set()
    for batch in read_batches([str(corpora / TREEBANK)], Reading(tagged=True)):
        for word, tag in zip(batch.words.tolist(), batch.columns[TAG].tolist(), strict=True):
            seen[word.lower()][tag] += 1
            written.add(word)
    lists: dict[str, list[str]] = {"proper": [], "common": []}
    for word in filter(str.isalpha, sorted(seen)):
        if seen[word].most_common(1)[0][0] == "PROPN":
            lists["proper"].append(word)
        elif word in written:
            lists["common"].append(word)
    return lists


if __name__ == "__main__":
    corpora, folder = map(Path, sys.argv[1:])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "entities.tsv").write_text("".join(sentences(corpora)), "utf-8")
    for name, words in word_lists(corpora).items():
        (folder / f"{name}.txt").write_text("\n".join(words) + "\n", "utf-8")
