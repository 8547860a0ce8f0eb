"""F1 of words, sentences and columns, where the system has cut the text itself."""

from collections.abc import Collection, Hashable, Mapping

from hmmtag.core.arrays import Ids
from hmmtag.core.layout import FEATS, LEMMA
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings import Spans
from hmmtag.evaluation.alignment import UNMATCHED, Cut

# The scorer compares only these.
UNIVERSAL_FEATURES = frozenset(
    """Abbr Animacy Aspect Case Definite Degree Evident Foreign Gender Mood NumType Number Person
    Polarity Polite Poss PronType Reflex Tense VerbForm Voice""".split()  # noqa: SIM905
)

Columns = Mapping[str, list[str]]  # each word's value, by the column's name


def aligned_scores(
    gold: Cut, system: Cut, partner: Ids, ours: Columns, theirs: Columns, entities: str | None
) -> dict[str, float]:
    """F1 = 2 * right / (gold + system). `entities` names the column that counts by its spans."""
    pairs = [(g, s) for g, s in enumerate(partner.tolist()) if s != UNMATCHED]
    n_words = len(gold.words) + len(system.words)
    sentences = (cut.spans(cut.bounds[:-1], cut.bounds[1:]) for cut in (gold, system))
    scores = {"words": 2 * len(pairs) / n_words, "sentences": _f1(*sentences)}
    for name in ours:
        if name == entities:
            scores[name] = _f1(_entities(gold, ours[name]), _entities(system, theirs[name]))
        else:
            right = sum(_is_right(name, ours[name][g], theirs[name][s]) for g, s in pairs)
            scores[name] = 2 * right / n_words
    return scores


def _f1(gold: Collection[Hashable], system: Collection[Hashable]) -> float:
    n_items = len(gold) + len(system)
    return 2 * len(set(gold) & set(system)) / n_items if n_items else 1.0


def _is_right(column: str, gold: str, system: str) -> bool:
    if gold == system or (column == LEMMA and gold == "_"):
        return True
    return column == FEATS and _universal(gold) == _universal(system)


def _universal(feats: str) -> list[str]:
    return sorted(each for each in feats.split("|") if each.split("=")[0] in UNIVERSAL_FEATURES)


def _entities(cut: Cut, tags: list[str]) -> list[tuple[tuple[int, int], str]]:
    names, numbers = Spans.of(tags).distinct()
    spans = SpanTags(names.tolist())
    start, end, types = spans.entities(numbers, cut.bounds)
    return list(zip(cut.spans(start, end), (spans.types[k] for k in types), strict=True))
