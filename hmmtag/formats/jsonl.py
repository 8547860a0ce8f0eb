"""`jsonl`: a JSON object for each sentence, on a line."""

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from hmmtag.core.arrays import Bytes
from hmmtag.core.batch import Batch
from hmmtag.core.tagging import NO_PATH, Tagging
from hmmtag.formats.base import Format, Writing
from hmmtag.formats.entities import list_entities, word_offsets


class JsonLines(Format):
    name = "jsonl"
    writes = True
    holds_n_best = True
    lists_entities = True

    def write(self, batch: Batch, tagging: Tagging, writing: Writing) -> Bytes:
        records = _records(batch, tagging, writing)
        text = "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records)
        for breaking in "\x85\u2028\u2029":  # some readers of JSON lines would split there
            text = text.replace(breaking, f"\\u{ord(breaking):04x}")
        return np.frombuffer(text.encode(), np.uint8)


def _records(batch: Batch, tagging: Tagging, writing: Writing) -> Iterator[dict[str, Any]]:
    names, words = np.array(tagging.tag_set.names, object), batch.words.tolist()
    offsets = word_offsets(batch)
    entities = list_entities(batch, tagging) if tagging.tag_set.scheme else None
    for sentence, (start, end) in enumerate(pairwise(batch.bounds.tolist())):
        record = {"words": words[start:end], "tags": names[tagging.tags[start:end]].tolist()}
        if writing.confidence and tagging.confidence is not None:
            record["confidence"] = tagging.confidence[start:end].tolist()
        if tagging.n_best:
            paths, probabilities = tagging.n_best
            record["n_best"] = [
                {"tags": names[path[start:end]].tolist(), "probability": probability}
                for path, probability in zip(
                    paths, probabilities[:, sentence].tolist(), strict=True
                )
                if probability != NO_PATH
            ]
        if offsets is not None:
            record["offsets"] = offsets[start:end].tolist()
        if entities is not None:
            record["entities"] = [entity._asdict() for entity in entities[sentence]]
        yield record
