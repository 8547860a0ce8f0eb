"""Put a tokenizer together from what a corpus shows, and add what raw text shows."""

from collections.abc import Iterable
from dataclasses import replace

from hmmtag.core.batch import Batch
from hmmtag.core.strings.spans import Vocabulary
from hmmtag.tokenizer.base import Tokenizer
from hmmtag.tokenizer.evidence import LONE_SIGN, SPACED_PHRASE, UNSPACED_PHRASE, Evidence, Facts
from hmmtag.tokenizer.rules import RuleTokenizer
from hmmtag.training.tokenizer.census import Census
from hmmtag.training.tokenizer.classifiers import learn_classifiers
from hmmtag.training.tokenizer.habits import learn_habits
from hmmtag.training.tokenizer.observation import MIN_SHARE
from hmmtag.training.tokenizer.raw_text import usage_of_text
from hmmtag.training.tokenizer.segmenters import learn_characters, learn_syllables
from hmmtag.training.tokenizer.stops import usage_of_corpus

MIN_WORDS = 5  # that need a segmenter, for it to be trained


def learn_tokenizer(evidence: Evidence | None, census: Census) -> Tokenizer:
    if evidence is None:
        return RuleTokenizer(Vocabulary(census.words))
    n_words = census.frequency.sum()
    least = max(MIN_WORDS, MIN_SHARE * n_words)
    unspaced, spaced = evidence.of_kind(UNSPACED_PHRASE), evidence.of_kind(SPACED_PHRASE)
    n_unspaced = _count_spaces(unspaced) + unspaced.counts.sum()  # words
    usage = usage_of_corpus(evidence, census)

    # The few spaced sentences of a Chinese corpus would teach less than the rules know.
    tokenizer: Tokenizer | None = learn_classifiers(evidence) if 2 * n_unspaced < n_words else None
    if tokenizer:
        usage = replace(usage, words=census.lower_case_words(least=1))
    else:
        habits = learn_habits(evidence.of_kind(LONE_SIGN), census)
        tokenizer = RuleTokenizer(Vocabulary(census.words), habits)
    return replace(
        tokenizer,
        usage=usage,
        characters=learn_characters(unspaced) if n_unspaced >= least else None,
        syllables=learn_syllables(spaced) if _count_spaces(spaced) >= least else None,
        evidence=evidence,
    )


def with_raw_text(tokenizer: Tokenizer, batches: Iterable[Batch]) -> Tokenizer:
    return replace(tokenizer, conventions=True, usage=tokenizer.usage.plus(usage_of_text(batches)))


def _count_spaces(facts: Facts) -> int:
    return int(facts.strings.count(facts.strings.data == ord(" ")) @ facts.counts)
