"""The features of MaxEnt, MEMM and CRF.

Those of one word, at any offset, depend on its type alone. Conjunctions join attributes of
several words, and are tuples of small integers.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Ids, shifted
from hmmtag.core.batch import Batch
from hmmtag.core.characters import composed, folded
from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.strings import Spans, Vocabulary, join
from hmmtag.linear.classifier import Features
from hmmtag.models.lexicon import Lexicon

Template = tuple[tuple[str, int], ...]  # up to three of (attribute, offset)

OFFSETS = (-2, -1, 0, 1, 2)
EDGE_WORD = "\n"  # stands beyond both ends of a sentence
EDGE = -2  # and this is its value of any attribute
ATTRIBUTES = ("lower", "commonest", "class", "shape")
_FAR = ("lower", "shape", "class")
_NEAR = (*_FAR, "suffix2", "suffix3")
_LONGEST_NAME = 8  # words
_ODD = np.int64(0x5851F42D4C957F2D)


def _run(attribute: str, *offsets: int) -> Template:
    return tuple((attribute, offset) for offset in offsets)


def templates(n_columns: int, resources: Resources, marks_spans: bool) -> list[Template]:
    found = [
        *(_run("lower", *offsets) for offsets in ((-2, -1), (-1, 0), (-1, 1), (0, 1), (1, 2))),
        _run("class", -1, 0, 1),
        _run("shape", -1, 0, 1),
    ]
    found += [(("lower", 0), *_run("commonest", *offsets)) for offsets in ((-1,), (1,), (1, 2))]
    found += [_run("lower", -3), _run("lower", 3)] * marks_spans  # cues to a name reach further
    for column in (f"column{k + 1}" for k in range(n_columns)):
        found += [_run(column, *range(k, k + n)) for n in (1, 2, 3) for k in range(-2, 4 - n)]
        found += [
            (("lower", a), (column, b)) for a, b in ((0, -1), (0, 0), (0, 1), (-1, 0), (1, 0))
        ]
    for gazetteer in (f"gazetteer{k + 1}" for k in range(len(resources.gazetteers))):
        found += [_run(gazetteer, offset) for offset in (-1, 0, 1)]
        found += [((gazetteer, 0), ("shape", 0))]
    return found


def is_given(template: Template) -> bool:
    """Whether it is a feature column's own value. Those are all kept, to tell strange ones."""
    return len(template) == 1 and template[0][0].startswith("column") and not template[0][1]


def squeezed(words: Spans) -> Spans:
    """Fold words and drop their spaces, so that a name matches however it was tokenized."""
    return folded(words).translated(lambda text: text.replace(" ", ""))


class Resources(NamedTuple):
    """Evidence from outside the corpus."""

    gazetteers: tuple[Vocabulary, ...] = ()  # of squeezed names
    clustered: Vocabulary | None = None  # folded words
    clusters: Ids | None = None  # (clusterings, those words)

    def save(self) -> Contents:
        contents: Contents = {f"gazetteer{k + 1}": g.spans for k, g in enumerate(self.gazetteers)}
        if self.clustered:
            contents |= {"clusters.words": self.clustered.spans, "clusters.class": self.clusters}
        return contents

    @staticmethod
    def load(fields: Fields) -> Resources:
        gazetteers: list[Vocabulary] = []
        while (name := f"gazetteer{len(gazetteers) + 1}") in fields:
            gazetteers.append(fields.vocabulary(name))
        if "clusters.words" not in fields:
            return Resources(tuple(gazetteers))
        words = fields.vocabulary("clusters.words")
        clusters = fields.integers("clusters.class", (None, len(words)), 0, 1000)
        require(clusters.size and len(clusters) <= 32, "it needs from 1 to 32 clusterings")
        return Resources(tuple(gazetteers), words, clusters)


def cluster_features(lower: Spans, clustered: Vocabulary, clusters: Ids) -> Features:
    found, names = clustered.find(lower), Spans.of([*map(str, range(clusters.max() + 1)), ""])
    return {
        f"cluster{k + 1}": names[np.where(found < 0, -1, row[found])]
        for k, row in enumerate(clusters)
    }


def type_features(
    lexicon: Lexicon, resources: Resources, words: Spans
) -> tuple[list[Features], Features]:
    """Return what composed words say of the word at each of OFFSETS, and their ATTRIBUTES."""
    word = lexicon.find(words)
    own = lexicon.describe(words) | {"word": words, "class": lexicon.classes[word]}
    lower, case = own["lower"], own["shape"].prefix(1)
    own["case+suffix2+class"] = join(case, b"+", own["suffix2"], b"+", own["class"])
    own["case+suffix3"] = join(case, b"+", own["suffix3"])
    clusters: Features = {}
    if resources.clustered and resources.clusters is not None:
        clusters = cluster_features(lower, resources.clustered, resources.clusters)
    own |= clusters
    by_offset = [
        {
            f"{offset:+}:{name}": own[name]
            for name in ((*_NEAR, *clusters) if offset**2 == 1 else _FAR)
        }
        if offset
        else own
        for offset in OFFSETS
    ]
    attributes = own | {"commonest": lexicon.commonest[word]}
    return by_offset, {name: attributes[name] for name in ATTRIBUTES}


def token_attributes(batch: Batch, resources: Resources) -> Features:
    """Return the attributes that a word's type does not settle."""
    attributes = {f"column{k + 1}": composed(values) for k, values in enumerate(batch.features)}
    if resources.gazetteers:
        words = squeezed(composed(batch.words))
        for k, names in enumerate(resources.gazetteers):
            attributes[f"gazetteer{k + 1}"] = _matches(words, batch.bounds, names)
    return attributes


def _matches(words: Spans, bounds: Ids, names: Vocabulary) -> Spans:
    """Mark each word's place in the longest name that covers it: B, I, E, S for single, or O."""
    text, marks = join(words), np.zeros(len(words), np.int32)
    left = np.repeat(bounds[1:], np.diff(bounds)) - np.arange(len(words))
    for n in range(1, _LONGEST_NAME + 1):
        start = np.flatnonzero(left >= n)
        start = start[names.find(Spans(text.data, text.start[start], text.end[start + n - 1])) >= 0]
        for k in range(n):
            marks[start + k] = 4 if n == 1 else 1 if k == 0 else 3 if k == n - 1 else 2
    return Spans.of("OBIES")[marks]


def conjunctions(
    attributes: dict[str, Ids], bounds: Ids, chosen: list[Template]
) -> Iterator[list[Array]]:
    """Yield for each template the parts of each word's conjunction."""
    moved = {
        part: shifted(attributes[part[0]], bounds, part[1], EDGE) for part in set().union(*chosen)
    }
    return ([moved[part] for part in template] for template in chosen)


def conjunction_keys(template: Array | int, parts: list[Array]) -> Spans:
    """Mix tuples into 8 bytes each, to look them up. The file holds the tuples themselves."""
    keys = parts[-1].astype(np.int64)  # zeros that pad a short tuple change nothing
    for part in (*parts[-2::-1], template):
        keys *= _ODD
        keys += part
    return Spans.packed(keys.view(np.uint8), np.arange(0, 8 * len(keys) + 1, 8, dtype=np.int32))
