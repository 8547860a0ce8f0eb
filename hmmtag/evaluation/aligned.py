"""F1 of words, sentences and columns, where the system has cut the text itself."""

from collections.abc import Collection, Hashable, Mapping

import numpy as np

from hmmtag.core.arrays import Ids
from hmmtag.core.layout import FEATS, LEMMA
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.evaluation.alignment import UNMATCHED, Cut

# The scorer compares only these.
UNIVERSAL_FEATURES = frozenset(
    """Abbr Animacy Aspect Case Definite Degree Evident Foreign Gender Mood NumType Number Person
    Polarity Polite Poss PronType Reflex Tense VerbForm Voice""".split()  # noqa: SIM905
)

Columns = Mapping[str, Spans]  # each word's value, by the column's name


def aligned_scores(
    gold: Cut, system: Cut, partner: Ids, ours: Columns, theirs: Columns, entities: str | None
) -> dict[str, float]:
    """F1 = 2 * right / (gold + system). `entities` names the column that counts by its spans."""
    matched, n_words = np.flatnonzero(partner != UNMATCHED), len(gold.tokens) + len(system.tokens)
    sentences = (cut.spans(cut.bounds[:-1], cut.bounds[1:]) for cut in (gold, system))
    scores = {"words": 2 * len(matched) / n_words, "sentences": _f1(*sentences)}
    for name in ours:
        if name == entities:
            scores[name] = _f1(_entities(gold, ours[name]), _entities(system, theirs[name]))
        else:
            n_right = _count_right(name, ours[name][matched], theirs[name][partner[matched]])
            scores[name] = 2 * n_right / n_words
    return scores


def _f1(gold: Collection[Hashable], system: Collection[Hashable]) -> float:
    n_items = len(gold) + len(system)
    return 2 * len(set(gold) & set(system)) / n_items if n_items else 1.0


def _count_right(column: str, gold: Spans, system: Spans) -> int:
    if column == FEATS:
        gold, system = gold.mapped(_universal), system.mapped(_universal)
    values = Vocabulary()
    is_right = values.add(gold) == values.find(system)
    if column == LEMMA:
        is_right |= gold.equal("_")
    return int(is_right.sum())


def _universal(feats: str) -> str:
    kept = (each for each in feats.split("|") if each.split("=")[0] in UNIVERSAL_FEATURES)
    return "|".join(sorted(kept))


def _entities(cut: Cut, tags: Spans) -> list[tuple[tuple[int, int], str]]:
    names, numbers = tags.distinct()
    spans = SpanTags(names.tolist())
    start, end, types = spans.entities(numbers, cut.bounds)
    return list(zip(cut.spans(start, end), (spans.types[k] for k in types), strict=True))
