"""The attributes that patterns test, as the columns of a batch give them."""

from collections.abc import Iterable, Sequence

import numpy as np

from hmmtag.core.batch import Batch
from hmmtag.core.columns import CONLLU_ENTITY, ENTITY, TAG, UPOS, XPOS
from hmmtag.core.errors import InputUsageError, UsageError, listed
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.spans import Spans
from hmmtag.patterns.matcher import Attribute
from hmmtag.patterns.syntax import WORD


def columns_for(attributes: Iterable[str], columns: Sequence[str], owner: str) -> dict[str, str]:
    """Return the column of each attribute but `word`, or refuse one that `owner` lacks."""
    chosen = {name: columns[0] if name == TAG else name for name in attributes if name != WORD}
    if missing := [name for name in chosen.values() if name not in columns]:
        problem = f"the pattern needs {listed(missing)}, but the model gives only {listed(columns)}"
        raise UsageError.at(owner, f"{problem}; see `hmmtag models`")
    return chosen


def predicted_values(batch: Batch, columns: dict[str, str]) -> dict[str, Attribute]:
    """Return each word's value of each attribute, given the result of `columns_for`."""
    values = {WORD: Attribute(batch.words)}
    for attribute, column in columns.items():
        tag_set, tags = batch.predictions[column][:2]
        names = entity_types(tag_set.spans()) if attribute == ENTITY else Spans.of(tag_set.names)
        values[attribute] = Attribute(names, tags)
    return values


def given_columns(attributes: Sequence[str]) -> tuple[str, ...]:
    """Return the names by which an input may have the columns of these attributes."""
    names = [name for name in attributes if name not in (WORD, TAG)]
    return (*names, CONLLU_ENTITY) if ENTITY in names else tuple(names)


def given_values(batch: Batch, attributes: Iterable[str]) -> dict[str, Attribute]:
    """Return each word's value of these attributes, from the input's own columns."""
    return {name: _given(batch, name) for name in attributes}


def _given(batch: Batch, attribute: str) -> Attribute:
    """A column of tags that has no name serves as `upos`, `xpos` or `entity`."""
    if attribute == WORD or not len(batch):
        return Attribute(batch.words)
    layout = batch.block.layout
    names = [CONLLU_ENTITY, ENTITY] if attribute == ENTITY else [attribute]
    if attribute == ENTITY and layout.options.column:
        names = [TAG]
    named = {*layout.names, *layout.guessed_names, *map(str.lower, layout.headings)}
    is_unnamed = named.isdisjoint([UPOS, XPOS, CONLLU_ENTITY])
    if attribute == ENTITY or (attribute in (UPOS, XPOS) and is_unnamed):
        names.append(TAG)
    for name in filter(batch.columns.__contains__, names):
        tags, number = batch.columns[name].distinct()
        if attribute != ENTITY:
            blank = np.flatnonzero(tags.sizes == 0)
            return Attribute(tags.replaced(blank, Spans.repeated("_", len(blank))), number)
        spans = SpanTags([tag or "O" for tag in tags.tolist()])
        if 2 * len(spans.strays) <= len(spans.tags):
            return Attribute(entity_types(spans), number)
    problem = f"it has no column {attribute}; give -m MODEL, or test `tag` and see --column"
    raise InputUsageError.at(batch.block.name, problem)


def entity_types(spans: SpanTags) -> Spans:
    """Return the type of each tag, or `O`."""
    return Spans.of([*spans.types, "O"])[spans.type[:-1]]
