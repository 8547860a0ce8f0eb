"""Misspelt words that a corpus splits, such as `doctor s` for `doctor's`.

A tokenizer that learned such a split would apply it to every `doctors`. It falls between two
letters, and either has no analogy among the words with the same affixes, or is the far rarer
reading of its letters, as `It s` is beside `its`.

A reading is a token in lower case, with a tab between its words if it has several.
"""

import re
from collections import Counter
from collections.abc import Collection

from hmmtag.tokenizer.counts import CountKind, TokenizerCounts

MIN_SHARE = 0.1  # of the words with an affix that split it off, for an analogy
MIN_COUNT = 3  # of a split without an analogy, for it to be learned
MIN_RATIO = 2  # of a whole token's count to that of its split, for the split to be an error
MIN_CLITICS = 4  # after one ending of a host, for any other to be plausible there
MAX_AFFIX = 10  # letters
ENDING = 2  # letters
_BETWEEN_LETTERS = re.compile(r"[^\W\d_]\t[^\W\d_]")


def without_analogy(readings: Collection[str]) -> set[str]:
    """Return the readings that are split between letters, though few others like them are."""
    affixes = {each: _affixes(each) for each in readings if _BETWEEN_LETTERS.search(each)}
    n_split = Counter(affix for own in affixes.values() for affix in own)
    n_words: Counter[str] = Counter()  # with each affix, whether or not it is split off
    for token in {each.replace("\t", "") for each in readings} if affixes else ():
        lengths = range(1, min(len(token), MAX_AFFIX) + 1)
        n_words.update(affix for k in lengths for affix in (f"^{token[:k]}", f"{token[-k:]}$"))

    def is_productive(affix: str) -> bool:
        # Few words open with any one stem, so a single split says nothing of a prefix.
        is_attested = n_split[affix] > 1 or affix.endswith("$")
        return is_attested and n_split[affix] >= MIN_SHARE * n_words[affix.replace("\t", "")]

    endings = host_endings(affixes)
    return {
        each
        for each, own in affixes.items()
        if not any(map(is_productive, own)) and _host_ending(each) not in endings
    }


def host_endings(readings: Collection[str]) -> set[str]:
    """Return the endings that take several clitics, as Italian's `ar` takes `lo`, `si` and `ti`."""
    split = filter(_BETWEEN_LETTERS.search, readings)
    pairs = {(_host_ending(each), each.partition("\t")[2]) for each in split}
    n_clitics = Counter(ending for ending, _ in pairs)
    return {ending for ending, n in n_clitics.items() if n >= MIN_CLITICS}


def _host_ending(reading: str) -> str:
    return reading.partition("\t")[0][-ENDING:]


def _affixes(reading: str) -> list[str]:
    """Return a token's first word, its last, and its last with the letter before it."""
    first, *_, last = reading.split("\t")
    return [f"^{first}\t", f"\t{last}$", f"{reading[-len(last) - 2 :]}$"]


def without_misspellings(counts: TokenizerCounts) -> TokenizerCounts:
    """Make one word of each misspelt token. A frequent one, such as `dont`, stays split."""
    readings: Counter[str] = Counter()
    for own in map(counts.of_kind, (CountKind.INNER, CountKind.FINAL)):
        for segmentation, count in zip(own.strings.tolist(), own.counts.tolist(), strict=True):
            for token in segmentation.lower().split(" "):
                readings[token] += count
    misspelt = {token for token in without_analogy(readings) if readings[token] < MIN_COUNT}
    for token in filter(_BETWEEN_LETTERS.search, readings):
        if MIN_RATIO * readings[token] < readings[token.replace("\t", "")]:
            misspelt.add(token)

    def corrected(string: str) -> str:
        kind, tokens = string[0], string[1:].split(" ")
        if kind not in (CountKind.INNER, CountKind.FINAL):
            return string
        words = (each.replace("\t", "") if each.lower() in misspelt else each for each in tokens)
        return kind + " ".join(words)

    return counts._replace(strings=counts.strings.mapped_if_containing(b"\t", corrected))
