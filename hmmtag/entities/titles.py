"""Titles such as `Mrs.` and `Captain`, which a document shows by the names that follow them."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Flags, flags_at, ids, is_any, nonzero, roll, take
from hmmtag.core.columns import Prediction
from hmmtag.core.keys import distinct_tuples
from hmmtag.core.schemes import OUTSIDE, Entities
from hmmtag.entities.document_words import DocumentWords
from hmmtag.entities.spans import people_of, with_entities, without_entities
from hmmtag.models.base import Model

MIN_USES = 10  # outside any name in training, for one name in a document to show a title


class Titles(NamedTuple):
    """Flags for the words of a batch."""

    is_possible: Flags  # so it is no person by itself
    is_certain: Flags  # so it is no part of a name either


def find_titles(prediction: Prediction, words: DocumentWords, model: Model) -> Titles:
    """A title is a capitalised word before a name, which training mostly had outside any name.

    Either training had it so often, or the document has it before several names. It is only a
    possible one if it is always inside the same name, as in `Lady Gaga`.
    """
    people = people_of(prediction, words.batch.bounds)
    no_titles = np.zeros(len(words.batch), bool)
    if not len(people.start):
        return Titles(no_titles, no_titles)
    long = people.at(people.end - people.start > 1)
    inner = people.at(~take(flags_at(words.batch.firsts, len(words.batch)), people.start))
    is_outside = take(prediction.tag_set.spans().role, prediction.tags) == OUTSIDE
    is_apart = is_outside & words.is_mid_sentence  # from the name after it
    is_apart[people.start[people.end - people.start == 1]] = True
    inner = inner.at(is_apart[inner.start - 1])
    first = np.concatenate([long.start, inner.start - 1])
    last = np.concatenate([long.end, inner.end]) - 1
    is_title_case = take(words.is_title_case, first)
    first, last = first[is_title_case], last[is_title_case]
    counts = words.in_training(model, first)
    if not is_any(counts.outside > counts.inside):
        return Titles(no_titles, no_titles)

    distinct, _ = distinct_tuples([words.key[first], words.key[last]])
    has_several = words.count(first[distinct]) > 1
    is_frequent = counts.outside >= np.maximum(MIN_USES, counts.lowercase)
    is_usual = (counts.outside > counts.inside) & (is_frequent | has_several[first])
    is_possible = (words.count(first[is_usual]) > 0) & words.is_capitalised
    is_ever_outside = words.count(first) > words.count(long.start)
    return Titles(is_possible, is_possible & (has_several | is_ever_outside))


def with_titles_outside(
    prediction: Prediction, words: DocumentWords, model: Model, titles: Titles
) -> Prediction:
    """Take the titles out of people's names, and make a person of a name that follows one."""
    bounds, spans, is_title = words.batch.bounds, prediction.tag_set.spans(), titles.is_certain
    if not is_any(is_title):
        return prediction
    people = people_of(prediction, bounds)
    titled = people.at(is_title[people.start])
    start = titled.start.copy()
    while (is_open := (start < titled.end) & is_title.take(start, mode="clip")).any():
        start += is_open
    trimmed = titled._replace(start=start).at(start < titled.end)

    is_free = (spans.role[prediction.tags] == OUTSIDE) & words.is_title_case & ~is_title
    is_free[words.batch.firsts] = False
    after = nonzero(is_free & roll(is_title, 1) & ~roll(words.is_capitalised, -1))
    at = ids(after[words.in_training(model, after).may_be_names])
    missed = Entities(at, at + 1, np.resize(people.type[:1], len(at)))

    names = Entities.joined([trimmed, missed])
    assert prediction.confidence is not None
    confidence = np.append(trimmed.minimum(prediction.confidence), 1 - prediction.confidence[at])
    without = without_entities(prediction, bounds, titled)
    return with_entities(without, bounds, names, spans.types, confidence)
