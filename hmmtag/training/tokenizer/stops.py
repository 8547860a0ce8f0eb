"""Learn abbreviations and starters from a corpus, which shows where its sentences end."""

from collections import Counter

from hmmtag.core.arrays import ids
from hmmtag.core.strings.characters import without_digits
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.tokenizer.evidence import LAST_STOP, LONE_STOP, OWN_STOP, Evidence, Facts
from hmmtag.tokenizer.usage import ABBREVIATION, LONGEST, LOOSE, Usage
from hmmtag.training.tokenizer.census import Census


def usage_of_corpus(evidence: Evidence, census: Census) -> Usage:
    own, lone, last = (_tally(evidence.of_kind(kind)) for kind in (OWN_STOP, LONE_STOP, LAST_STOP))
    # Two sentences that were left as one have a lone stop too, but seldom after one or two letters.
    keeps_stops = _count_short(lone) <= max(_count_short(own), 4)
    inner = own if keeps_stops else own + Counter({stem: n for stem, n in lone.items() if n > 1})
    frequency = dict(zip(census.words.tolist(), census.frequency.tolist(), strict=True))

    kinds = {}
    for stem, count in inner.items():
        least = 2 * last[stem] + 5 if stem.isdigit() else last[stem] / 2
        if count >= least and len(stem) <= LONGEST:
            is_also_a_word = stem in own and frequency.get(stem, 0) > count
            is_loose = (is_also_a_word or last[stem] > count / 2) and not are_initials(stem)
            kinds[stem] = LOOSE if is_loose else ABBREVIATION
    return Usage(
        abbreviations=Vocabulary(Spans.of(kinds)),
        kinds=ids(list(kinds.values())),
        starters=Vocabulary(census.words[census.are_starters()]),
        keeps_stops=keeps_stops,
    )


def are_initials(stem: str) -> bool:
    """A name may follow these, and so may a new sentence, whatever one text shows."""
    return all(len(part) == 1 and part.isupper() for part in stem.split("."))


def _tally(facts: Facts) -> Counter[str]:
    counts: Counter[str] = Counter()
    stems = without_digits(facts.strings).tolist()
    for stem, count in zip(stems, facts.counts.tolist(), strict=True):
        counts[stem] += count
    return counts


def _count_short(counts: Counter[str]) -> int:
    return sum(count for stem, count in counts.items() if len(stem) <= 2 and stem.isalpha())
