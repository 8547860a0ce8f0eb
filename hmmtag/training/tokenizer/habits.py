"""Learn which signs a corpus without spacing leaves inside its words."""

import numpy as np

from hmmtag.core.arrays import totals
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.tokenizer.debris import normal_form
from hmmtag.tokenizer.evidence import Facts
from hmmtag.tokenizer.units import Units
from hmmtag.tokenizer.words.habits import NOTHING, NUMBER, Habits, signs_in_context
from hmmtag.training.tokenizer.census import Census

LEAST = 5  # signs that are words, or words that hold the sign
MAX_SIGNS = 2  # in a word that counts; one with more is likely an address
RATIO = 2  # a lone sign may have stood between spaces, so it counts for less than one in a word


def learn_habits(lone_signs: Facts, census: Census) -> Habits:
    units, contexts = Units(normal_form(census.words)), Vocabulary()
    at, strings = signs_in_context(units)
    counts = np.bincount(units.chunk[at])[units.chunk[at]] <= MAX_SIGNS
    inside, word = contexts.add(strings[counts]), units.chunk[at[counts]]
    lone = [contexts.add(each) for each in _with_one_side_open(lone_signs.strings)]
    n_lone = totals(np.concatenate(lone), np.tile(lone_signs.counts, len(lone)), len(contexts))
    n_inside = totals(inside, census.frequency[word], len(contexts))
    n_words = np.bincount(inside, minlength=len(contexts))

    names = contexts.tolist()
    is_between = np.array(list(map(_is_between, names)), bool)
    may_be_inside = np.array(list(map(_may_be_inside, names)), bool)
    is_apart = is_between & (n_lone >= LEAST) & (n_lone > RATIO * n_inside)
    is_inside = may_be_inside & (n_words >= LEAST) & (n_inside > n_lone)
    return Habits(Vocabulary(contexts.spans[is_apart]), Vocabulary(contexts.spans[is_inside]))


def _with_one_side_open(signs: Spans) -> list[Spans]:
    """The `%` of `20 % of` tells against both `20%` and `%of`."""
    return [
        signs,
        signs.mapped(lambda sign: sign[:-1] + NOTHING if sign[-1] != NOTHING else ""),
        signs.mapped(lambda sign: NOTHING + sign[1:] if sign[0] != NOTHING else ""),
    ]


def _is_between(context: str) -> bool:
    return len(context) > 2 and NOTHING not in (context[0], context[-1])


def _may_be_inside(context: str) -> bool:
    """Apostrophes are left to the known clitics, and a final stop to the abbreviations."""
    if len(context) < 3 or context[1] in "' ":
        return False
    return _is_between(context) or (NUMBER in context and context[1] not in ".,")
