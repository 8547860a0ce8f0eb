"""Write the training corpus of en-ner: four public corpora, with their types mapped to three.

python scripts/entity_corpus.py CORPORA > corpus.tsv
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np

from hmmtag.corpus.layout import Reading
from hmmtag.corpus.reader import read_batches
from hmmtag.corpus.schemes import SpanTags
from hmmtag.corpus.strings import Vocabulary

FILES = ("uner_ewt/en_ewt-ud-dev.iob2", "wikigold/*.txt", "wnut17/[ew]*", "btc/*.conll")
TYPES = {"PER": "PER", "LOC": "LOC", "ORG": "ORG"}
TYPES |= {"person": "PER", "location": "LOC", "corporation": "ORG", "group": "ORG"}


def main(corpora: Path) -> None:
    paths = [str(path) for pattern in FILES for path in sorted(corpora.glob(pattern))]
    sentences = []
    for batch in read_batches(paths, Reading(tagged=True)):
        names = Vocabulary()
        given = batch.tag_ids(names)
        spans, tags = SpanTags(names.tolist()), np.full(len(batch), "O", object)
        for start, end, kind in zip(*spans.entities(given, batch.bounds), strict=True):
            if mapped := TYPES.get(spans.types[kind]):
                tags[start:end], tags[start] = f"I-{mapped}", f"B-{mapped}"
        rows = [f"{word}\t{tag}\n" for word, tag in zip(batch.words.tolist(), tags, strict=True)]
        sentences += ["".join(rows[start:end]) + "\n" for start, end in pairwise(batch.bounds)]
    sys.stdout.buffer.write("".join(sentences).encode())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
