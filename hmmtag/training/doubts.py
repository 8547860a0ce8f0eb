"""Warn of tags that seem to come from the wrong column, or from a slip of the hand."""

import re
import unicodedata

import numpy as np

from hmmtag.core.errors import Error, plural, quote, warn
from hmmtag.core.schemes import SpanTags
from hmmtag.core.spellings import NO_TYPE, spellings
from hmmtag.core.strings.characters import case_folded
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.models.hmm.counts import Counts


def doubt_tags(name: str, counts: Counts) -> None:
    tags = counts.tags
    if tags == ["_"]:
        raise Error(f"{name}: the tag column is empty; see --column")
    if _seem_words(counts):
        which = f"the {len(tags):,} tags, such as {quote(tags[len(tags) // 2])},"
        warn(name, f"{which} look like words; see --column and --word-column")
    elif all(re.fullmatch(r"[01]\.\d{4}", tag) for tag in tags):
        warn(name, f"the tags, such as {quote(tags[0])}, look like confidences; see --column")


def check_tag_set(name: str, counts: Counts, scheme: str | None) -> None:
    """These hold of all the counts together, whichever file or earlier model gave them."""
    if (twins := _twins(counts.tags)) and not _seem_words(counts):
        warn(name, f"{quote(twins[0])} and {quote(twins[1])} count as two tags")
    if scheme:
        _doubt_sequences(name, counts, scheme)
    if len(counts.tags) == 1:
        warn(name, f"every word has the tag {quote(counts.tags[0])}; is --column the right one?")


def _doubt_sequences(name: str, counts: Counts, scheme: str) -> None:
    before, tag, count = counts.pairs()
    is_legal = SpanTags(counts.tags).allows(scheme, before, tag)
    illegal = np.where(is_legal, 0, count)
    if illegal.any():
        names, worst = [*map(quote, counts.tags), "a sentence break"], illegal.argmax()
        example = f"such as {names[tag[worst]]} after {names[before[worst]]}"
        problem = f"{plural(round(illegal.sum()), 'tag')} out of place in {scheme}, {example}"
        warn(name, f"{problem}; the model will not write such sequences")


def _seem_words(counts: Counts) -> bool:
    return _echo_their_words(counts) or _are_as_many_as_words(counts)


def _echo_their_words(counts: Counts) -> bool:
    """Whether most tags start with the three letters that their word does, as lemmas would."""
    lexicon, starts = counts.lexicon, Vocabulary()
    tag_starts = case_folded(Spans.of(counts.tags)).prefix(3)
    of_tag = starts.add(tag_starts)[lexicon.tag]
    of_word = starts.add(case_folded(counts.words.spans).prefix(3))[lexicon.word]
    echoes = (of_tag == of_word) & (tag_starts.sizes[lexicon.tag] > 0)
    return len(echoes) > 3 and 2 * int(echoes.sum()) > len(echoes)


def _are_as_many_as_words(counts: Counts) -> bool:
    n_tags, n_words = len(counts.tags), len(counts.words)
    return n_tags > max(1.2 * n_words, 5) or n_tags > max(0.3 * n_words, 200)


def _twins(tags: list[str]) -> tuple[str, str] | None:
    """Find two tags that differ only in case, in width, in a final stop, or as B-PER and PER-B."""
    seen: dict[str, str] = {}
    for tag, spelling in zip(tags, spellings(tags), strict=True):
        usual = tag
        if spelling and spelling.type != NO_TYPE:
            usual = f"{spelling.letter}-{spelling.type}"
        simple = unicodedata.normalize("NFKC", usual).casefold().rstrip(".")
        twin = seen.setdefault(simple, tag)
        if twin != tag and len(simple) > 1:
            return twin, tag
    return None
