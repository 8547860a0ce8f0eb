"""List a treebank's analyses, and break them into traits and factors."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import NO_TAG, Ids, bounds_of, ids
from hmmtag.core.keys import distinct_tuples
from hmmtag.core.strings.spans import Spans
from hmmtag.models.morphology.analyses import Analyses

FACTORS = 64  # of one tag
MAX_PIECES = 24  # of one value


class _Analysis(NamedTuple):
    tag: int
    values: tuple[str, ...]  # of the columns. An empty one is missing

    def traits(self) -> list[Hashable]:
        """Its tag, itself, and the pieces of values such as `Case=Dat|Number=Sing` and `n:sg`."""
        traits: list[Hashable] = [self.tag, self]
        for k, value in enumerate(self.values):
            pieces = re.split(r"(?<=\w)[|+:](?=\w)", value, maxsplit=MAX_PIECES)
            traits += [(k, piece) for piece in dict.fromkeys(pieces)]
        return traits


def list_analyses(
    tags: list[str], tag: Ids, columns: Mapping[str, Spans], weight: Ids
) -> tuple[Analyses, Ids]:
    """Return the analyses, and each word's. That is -1 if it lacks its tag or a value."""
    example, of_word = distinct_tuples([tag, *(each.distinct()[1] for each in columns.values())])
    values = zip(*(each[example].tolist() for each in columns.values()), strict=True)
    seen = _completed(list(map(_Analysis, tag[example].tolist(), values)))
    counts: Counter[_Analysis] = Counter()
    weighted = np.bincount(of_word, weight).astype(int).tolist()
    for analysis, count in zip(seen, weighted, strict=True):
        if analysis:
            counts[analysis] += count

    ordered = sorted(counts)
    traits = _numbered([analysis.traits() for analysis in ordered])
    groups = (list(group) for _, group in groupby(ordered, lambda analysis: analysis.tag))
    factors = [row for group in groups for row in _factors(group, counts)]
    analyses = Analyses(
        tags=tags,
        tag=ids([analysis.tag for analysis in ordered]),
        values={name: Spans.of(a.values[k] for a in ordered) for k, name in enumerate(columns)},
        count=np.array([counts[analysis] for analysis in ordered], float),
        trait_bounds=bounds_of(list(map(len, traits))),
        trait=ids(list(chain(*traits))),
        factor_bounds=bounds_of(list(map(len, factors))),
        factor=ids(list(chain(*factors))),
    )
    number = {analysis: k for k, analysis in enumerate(ordered)}
    return analyses, ids([number[each] if each else NO_TAG for each in seen])[of_word]


def _completed(seen: list[_Analysis]) -> list[_Analysis | None]:
    """Drop those that lack a value. But under a tag that never has it, the value is `_`."""
    filled = {each.tag for each in seen if all(each.values)}

    def completed(analysis: _Analysis) -> _Analysis | None:
        if analysis.tag == NO_TAG or (analysis.tag in filled and not all(analysis.values)):
            return None
        return _Analysis(analysis.tag, tuple(value or "_" for value in analysis.values))

    return list(map(completed, seen))


def _numbered(rows: Sequence[Sequence[Hashable]]) -> list[list[int]]:
    number: dict[Hashable, int] = {}
    return [[number.setdefault(item, len(number)) for item in row] for row in rows]


def _factors(group: list[_Analysis], counts: Counter[_Analysis]) -> Iterator[list[int]]:
    """Yield the factors of each analysis of one tag. Traits that always go together are one."""
    holders: dict[Hashable, list[_Analysis]] = defaultdict(list)
    for analysis in group:
        for trait in analysis.traits():
            holders[trait].append(analysis)
    distinct = dict.fromkeys(map(frozenset, holders.values()))
    commonest = sorted(distinct, key=lambda own: -sum(counts[each] for each in own))[:FACTORS]
    for analysis in group:
        yield [k for k, own in enumerate(commonest) if analysis in own]
