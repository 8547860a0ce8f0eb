"""List a system's errors in context, for `eval --errors`: words, and whole entities."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.core.schemes import Entities
from hmmtag.evaluation.scores import Evaluation, Scores

CONTEXT = 4  # words on each side


class _Concordance:
    """The words of an evaluated corpus, from which the context of an error is taken."""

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
    text, tags = _Concordance(evaluation), evaluation.comparison.tags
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


class _EntitySpan(NamedTuple):
    """One entity, in a form that can be sorted and put in a set."""

    start: int
    end: int
    type: int


def wrong_entities(evaluation: Evaluation) -> list[Scores]:
    """The missed and the false entities that overlap make one error."""
    text, types = _Concordance(evaluation), evaluation.spans.types
    _, predicted, gold = map(_as_set, evaluation.entities())
    errors = []
    for group in _overlapping(sorted(gold ^ predicted)):
        start, end = group[0].start, max(entity.end for entity in group)
        error = {**text.place(start), "text": text.between(start, end)}
        for side, entities in ("gold", gold), ("predicted", predicted):
            error[side] = [
                {"type": types[each.type], "text": text.between(each.start, each.end)}
                for each in group
                if each in entities
            ]
        errors.append(error | text.around(start, end))
    return errors


def _as_set(entities: Entities) -> set[_EntitySpan]:
    return set(map(_EntitySpan, *(column.tolist() for column in entities)))


def _overlapping(entities: list[_EntitySpan]) -> Iterator[list[_EntitySpan]]:
    group: list[_EntitySpan] = []
    end = 0
    for entity in entities:
        if group and entity.start >= end:
            yield group
            group = []
        group.append(entity)
        end = max(end, entity.end)
    if group:
        yield group
