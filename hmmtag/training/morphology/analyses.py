"""The collection of a treebank's analyses, and their division into subtags and factors."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Ids, bounds_of, ids
from hmmtag.core.columns import FEATS, XPOS
from hmmtag.core.keys import distinct_tuples, most_frequent_value
from hmmtag.core.strings.characters import case_folded
from hmmtag.core.strings.spans import Spans
from hmmtag.models.morphology.analyses import Analyses

FACTORS_PER_TAG = 64
MAX_SUBTAGS = 24  # of one value


class _AnalysisKey(NamedTuple):
    """One analysis, in a form that can be hashed and sorted."""

    tag: int
    values: tuple[str, ...]  # of the columns. An empty one is missing

    def subtags(self) -> list[Hashable]:
        """Return the tag, the whole analysis, and the parts of its values, such as `Case=Dat`."""
        subtags: list[Hashable] = [self.tag, self]
        for k, value in enumerate(self.values):
            # FEATS joins its parts with `|`. Some XPOS sets use `+` or `:`, as in `n:sg`.
            parts = re.split(r"(?<=\w)[|+:](?=\w)", value, maxsplit=MAX_SUBTAGS)
            subtags += [(k, part) for part in dict.fromkeys(parts)]
        return subtags


def list_analyses(
    tags: list[str], words: Spans, tag: Ids, columns: Mapping[str, Spans], weight: Ids
) -> tuple[Analyses, Ids]:
    """Return the inventory of analyses, and each word's, or -1 if it lacks its tag or a value."""
    if XPOS in columns and FEATS in columns:
        columns = {**columns, XPOS: _imputed_xpos(columns[XPOS], columns[FEATS], words, tag)}
    example, of_word = distinct_tuples([tag, *(each.distinct()[1] for each in columns.values())])
    values = zip(*(each[example].tolist() for each in columns.values()), strict=True)
    seen = _fill_missing(list(map(_AnalysisKey, tag[example].tolist(), values)))
    counts: Counter[_AnalysisKey] = Counter()
    weighted = np.bincount(of_word, weight).astype(int).tolist()
    for analysis, count in zip(seen, weighted, strict=True):
        if analysis:
            counts[analysis] += count

    ordered = sorted(counts)
    subtags = _numbered([analysis.subtags() for analysis in ordered])
    groups = (list(group) for _, group in groupby(ordered, lambda analysis: analysis.tag))
    factors = [row for group in groups for row in _factors(group, counts)]
    analyses = Analyses(
        tags=tags,
        tag=ids([analysis.tag for analysis in ordered]),
        values={name: Spans.of(a.values[k] for a in ordered) for k, name in enumerate(columns)},
        count=np.array([counts[analysis] for analysis in ordered], float),
        subtag_bounds=bounds_of(list(map(len, subtags))),
        subtag=ids(list(chain(*subtags))),
        factor_bounds=bounds_of(list(map(len, factors))),
        factor=ids(list(chain(*factors))),
    )
    number = {analysis: k for k, analysis in enumerate(ordered)}
    return analyses, ids([number[each] if each else NO_TAG for each in seen])[of_word]


def _imputed_xpos(xpos: Spans, feats: Spans, words: Spans, tag: Ids) -> Spans:
    """Give each word that has only FEATS the most frequent XPOS of the words most like it.

    The converse would teach wrong FEATS, since they depend far more on the context.
    """
    is_filled, is_gap = xpos.sizes > 0, (xpos.sizes == 0) & (feats.sizes > 0)
    if not is_gap.any():
        return xpos
    names, value = xpos.distinct()
    word, features, imputed = case_folded(words).distinct()[1], feats.distinct()[1], value
    for context in [tag], [tag, features], [tag, word], [tag, word, features]:
        usual = most_frequent_value(context, value, is_filled)
        imputed = np.where(is_gap & (usual >= 0), usual, imputed)
    return names[imputed]


def _fill_missing(seen: list[_AnalysisKey]) -> list[_AnalysisKey | None]:
    """Drop the analyses that lack a value. If all of a tag's do, their missing values are `_`."""
    complete_tags = {each.tag for each in seen if all(each.values)}

    def fill(analysis: _AnalysisKey) -> _AnalysisKey | None:
        if analysis.tag == NO_TAG or (analysis.tag in complete_tags and not all(analysis.values)):
            return None
        return _AnalysisKey(analysis.tag, tuple(value or "_" for value in analysis.values))

    return list(map(fill, seen))


def _numbered(rows: Sequence[Sequence[Hashable]]) -> list[list[int]]:
    number: dict[Hashable, int] = {}
    return [[number.setdefault(item, len(number)) for item in row] for row in rows]


def _factors(group: list[_AnalysisKey], counts: Counter[_AnalysisKey]) -> Iterator[list[int]]:
    """Yield the factors of each analysis of one tag. Subtags that always co-occur are one."""
    analyses_with: dict[Hashable, list[_AnalysisKey]] = defaultdict(list)
    for analysis in group:
        for subtag in analysis.subtags():
            analyses_with[subtag].append(analysis)
    distinct = dict.fromkeys(map(frozenset, analyses_with.values()))
    by_frequency = sorted(distinct, key=lambda members: -sum(counts[each] for each in members))
    factors = by_frequency[:FACTORS_PER_TAG]
    for analysis in group:
        yield [k for k, members in enumerate(factors) if analysis in members]
