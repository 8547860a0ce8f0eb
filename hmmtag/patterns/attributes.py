"""The attributes that patterns test, as the columns of a batch give them."""

from collections.abc import Iterable, Sequence

import numpy as np

from hmmtag.core.batch import Batch
from hmmtag.core.columns import CONLLU_ENTITY, ENTITY, LEMMA, TAG, UPOS, XPOS
from hmmtag.core.errors import InputUsageError, UsageError, listed
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.spans import Spans
from hmmtag.patterns.syntax import WORD


def columns_for(attributes: Iterable[str], columns: Sequence[str], owner: str) -> dict[str, str]:
    """Return the column of each attribute but `word`, or refuse one that `owner` lacks."""
    chosen = {name: columns[0] if name == TAG else name for name in attributes if name != WORD}
    if missing := [name for name in chosen.values() if name not in columns]:
        problem = f"the pattern needs {listed(missing)}, but it gives only {listed(columns)}"
        raise UsageError.at(owner, f"{problem}; see `hmmtag models`")
    return chosen


def predicted_values(batch: Batch, columns: dict[str, str]) -> dict[str, Spans]:
    """Return each word's value of each attribute, given the result of `columns_for`."""
    values = {WORD: batch.words}
    for attribute, column in columns.items():
        tag_set, tags = batch.predictions[column][:2]
        names = entity_types(tag_set.spans()) if attribute == ENTITY else Spans.of(tag_set.names)
        values[attribute] = names[tags]
    return values


def given_values(batch: Batch, attributes: Iterable[str]) -> dict[str, Spans]:
    """Return each word's value of these attributes, from the input's own columns."""
    return {name: _given(batch, name) if name != WORD else batch.words for name in attributes}


def _given(batch: Batch, attribute: str) -> Spans:
    """A column of tags that has no name serves as `upos`, `xpos` or `entity`."""
    layout = batch.block.layout
    names = [CONLLU_ENTITY, ENTITY] if attribute == ENTITY else [attribute]
    if attribute == ENTITY and layout.options.column:
        names = [TAG]
    is_unnamed = layout.has_unnamed_tags and not set(layout.by_name) - {LEMMA}
    if attribute == ENTITY or (attribute in (UPOS, XPOS) and is_unnamed):
        names.append(TAG)
    for name in filter(batch.columns.__contains__, names):
        tags, number = batch.columns[name].distinct()
        if attribute != ENTITY:
            return tags.replaced(np.flatnonzero(tags.sizes == 0), Spans.of(["_"]))[number]
        spans = SpanTags([tag or "O" for tag in tags.tolist()])
        if 2 * len(spans.strays) <= len(spans.tags):
            return entity_types(spans)[number]
    if not len(batch):
        return batch.words
    problem = f"it has no column {attribute}; give -m MODEL to predict one, or see --column"
    raise InputUsageError.at(batch.block.name, problem)


def entity_types(spans: SpanTags) -> Spans:
    """Return the type of each tag, or `O`."""
    return Spans.of([*spans.types, "O"])[spans.type[:-1]]
