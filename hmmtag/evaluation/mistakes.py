"""List what a system got wrong, in context: words, and whole entities."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.core.schemes import Entities
from hmmtag.evaluation.scores import Evaluation, Scores

CONTEXT = 4  # words on each side


class _Text:
    def __init__(self, evaluation: Evaluation) -> None:
        self.comparison, self.sentence = evaluation.comparison, evaluation.sentence
        self.words = np.array(self.comparison.words.tolist(), object)[self.comparison.word]

    def place(self, word: int) -> Scores:
        return {"file": self.comparison.name, "line": int(self.comparison.line[word])}

    def around(self, start: int, end: int) -> Scores:
        sentence = self.sentence[start]
        first, last = self.comparison.bounds[sentence : sentence + 2]
        return {
            "before": self.words[max(first, start - CONTEXT) : start].tolist(),
            "after": self.words[end : min(last, end + CONTEXT)].tolist(),
        }

    def between(self, start: int, end: int) -> str:
        return " ".join(self.words[start:end])


def wrong_words(evaluation: Evaluation) -> list[Scores]:
    text, tags = _Text(evaluation), evaluation.comparison.tags
    return [
        {
            **text.place(k),
            "word": text.words[k],
            "gold": tags[evaluation.gold[k]],
            "predicted": tags[evaluation.predicted[k]],
            **text.around(k, k + 1),
        }
        for k in np.flatnonzero(evaluation.wrong).tolist()
    ]


class _Entity(NamedTuple):
    start: int
    end: int
    type: int


def wrong_entities(evaluation: Evaluation) -> list[Scores]:
    """The missed and the false entities that overlap make one mistake."""
    text, types = _Text(evaluation), evaluation.spans.types
    _, predicted, gold = map(_as_set, evaluation.entities())
    mistakes = []
    for group in _overlapping(sorted(gold ^ predicted)):
        start, end = group[0].start, max(entity.end for entity in group)
        mistake = {**text.place(start), "text": text.between(start, end)}
        for side, entities in ("gold", gold), ("predicted", predicted):
            mistake[side] = [
                {"type": types[each.type], "text": text.between(each.start, each.end)}
                for each in group
                if each in entities
            ]
        mistakes.append(mistake | text.around(start, end))
    return mistakes


def _as_set(entities: Entities) -> set[_Entity]:
    return set(map(_Entity, *(column.tolist() for column in entities)))


def _overlapping(entities: list[_Entity]) -> Iterator[list[_Entity]]:
    group: list[_Entity] = []
    end = 0
    for entity in entities:
        if group and entity.start >= end:
            yield group
            group = []
        group.append(entity)
        end = max(end, entity.end)
    if group:
        yield group
