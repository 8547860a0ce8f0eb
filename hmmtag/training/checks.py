"""Warn of tags that seem to come from the wrong column, or to be typing errors."""

import re
import unicodedata

import numpy as np

from hmmtag.core.errors import Error, plural, quote, warn
from hmmtag.core.schemes import NO_TYPE, SpanTags, spellings
from hmmtag.core.strings.characters import case_folded
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.models.hmm.counts import Counts


def check_tag_column(name: str, counts: Counts) -> None:
    """Refuse an empty column, and warn of one that seems to hold no tags."""
    tags = counts.tags
    if tags == ["_"]:
        raise Error.at(name, "the tag column is empty; see --column")
    if _seem_words(counts):
        which = f"the {len(tags):,} tags, such as {quote(tags[len(tags) // 2])},"
        warn(name, f"{which} look like words; see --column and --word-column")
    elif all(re.fullmatch(r"[01]\.\d{4}", tag) for tag in tags):
        warn(name, f"the tags, such as {quote(tags[0])}, look like confidences; see --column")


def check_tag_set(name: str, counts: Counts, scheme: str | None) -> None:
    """Check the tags of all the counts together, whichever file or earlier model gave them."""
    if (pair := _near_duplicates(counts.tags)) and not _seem_words(counts):
        warn(name, f"{quote(pair[0])} and {quote(pair[1])} count as two tags")
    if scheme:
        _check_sequences(name, counts, scheme)
    if len(counts.tags) == 1:
        warn(name, f"every word has the tag {quote(counts.tags[0])}; is --column the right one?")


def _check_sequences(name: str, counts: Counts, scheme: str) -> None:
    before, tag, count = counts.pairs()
    is_legal = SpanTags(counts.tags).allows(scheme, before, tag)
    illegal = np.where(is_legal, 0, count)
    if illegal.any():
        names, worst = [*map(quote, counts.tags), "a sentence break"], illegal.argmax()
        example = f"such as {names[tag[worst]]} after {names[before[worst]]}"
        problem = f"{plural(round(illegal.sum()), 'tag')} out of place in {scheme}, {example}"
        warn(name, f"{problem}; the model will not write such sequences")


def _seem_words(counts: Counts) -> bool:
    return _resemble_their_words(counts) or _are_as_many_as_words(counts)


def _resemble_their_words(counts: Counts) -> bool:
    """Whether most tags start with the three letters that their word does, as lemmas would."""
    lexicon, starts = counts.lexicon, Vocabulary()
    tag_starts = case_folded(Spans.of(counts.tags)).prefix(3)
    of_tag = starts.add(tag_starts)[lexicon.tag]
    of_word = starts.add(case_folded(counts.words.spans).prefix(3))[lexicon.word]
    is_alike = (of_tag == of_word) & (tag_starts.sizes[lexicon.tag] > 0)
    return len(is_alike) > 3 and 2 * int(is_alike.sum()) > len(is_alike)


def _are_as_many_as_words(counts: Counts) -> bool:
    n_tags, n_words = len(counts.tags), len(counts.words)
    return n_tags > max(1.2 * n_words, 5) or n_tags > max(0.3 * n_words, 200)


def _near_duplicates(tags: list[str]) -> tuple[str, str] | None:
    """Find two tags that differ only in case, width or a final period, or as B-PER and PER-B."""
    seen: dict[str, str] = {}
    for tag, spelling in zip(tags, spellings(tags), strict=True):
        usual = tag
        if spelling and spelling.type != NO_TYPE:
            usual = f"{spelling.letter}-{spelling.type}"
        simple = unicodedata.normalize("NFKC", usual).casefold().rstrip(".")
        earlier = seen.setdefault(simple, tag)
        if earlier != tag and len(simple) > 1:
            return earlier, tag
    return None
