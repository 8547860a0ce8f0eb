"""The learning of multiword tokens: their table, a classifier for the ambiguous ones, and rules."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from hmmtag.core.arrays import ids
from hmmtag.core.strings.characters import case_folded, common_prefix_length
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear.regression import logistic_regression
from hmmtag.tokenizer.counts import CountKind, TokenizerCounts
from hmmtag.tokenizer.words import multiword
from hmmtag.tokenizer.words.multiword import (
    MAX_SUFFIX,
    MultiwordClassifier,
    MultiwordContext,
    MultiwordTokens,
)
from hmmtag.training.tokenizer.misspellings import ENDING, host_endings, without_analogy

MIN_AMBIGUOUS = 2  # of a token's rarer reading, for its context to decide
# For new examples that join one token's host to another's clitic
RECOMBINED_WEIGHT = 0.3
MIN_HOST_LENGTH = 3  # characters
MIN_HOSTS = 3  # that the corpus shows with a clitic, unless their ending takes several
MAX_CLITICS = 20  # that follow the hosts with one last letter

SMOOTHING = 3.0  # Witten-Bell's d is this times the number of distinct rules after a suffix

Rule = tuple[int, str]  # the number of characters to remove, and the text to put there
NO_SPLIT: Rule = 0, ""


def learn_multiword_tokens(counts: TokenizerCounts) -> MultiwordTokens | None:
    """Keep the tokens that are more often expanded than left whole, and the ambiguous ones."""
    readings = _readings(counts)
    best, n_rarer = {}, {}
    for token, tally in readings.items():
        if expansions := [(count, words) for words, count in tally.items() if "\t" in words]:
            count, best[token] = max(expansions, key=lambda pair: pair[0])
            n_rarer[token] = min(count, tally[token])
    if not best:
        return None
    classifier = _learn_ambiguous(counts, n_rarer)
    ambiguous = set(classifier.tokens.tolist() if classifier else ())
    usual = {
        token: words
        for token, words in best.items()
        if readings[token][words] > readings[token][token]
    }

    listed = usual | {token: best[token] for token in best if token in ambiguous}
    for token, words in usual.items():  # any may be in a headline, or open a sentence
        variants = {token.upper(): words.upper()}
        if token not in ambiguous:
            variants[token[0].upper() + token[1:]] = words[0].upper() + words[1:]
        listed |= {each: own for each, own in variants.items() if each not in readings}

    rules = _learn_suffix_rules({token: usual.get(token, token) for token in readings})
    return MultiwordTokens(
        tokens=Vocabulary(Spans.of(listed)),
        expansions=Spans.of(listed.values()),
        classifier=classifier,
        suffixes=Vocabulary(Spans.of(rules)),
        replacements=Spans.of(rules.values()),
    )


def _readings(counts: TokenizerCounts) -> dict[str, Counter[str]]:
    """Return how often each token stood for each tab-separated list of words, or for itself."""
    readings: dict[str, Counter[str]] = defaultdict(Counter)
    for kind in CountKind.INNER, CountKind.FINAL:
        for segmentation, count in _items(counts.of_kind(kind)):
            for words in segmentation.split(" "):
                readings[words.replace("\t", "")][words] += count
    for example, count in _items(counts.of_kind(CountKind.MULTIWORD)):
        token, _, words = example.partition("\t")
        readings[token][words] += count
        readings[token][token] -= count  # a segmentation shows such a token whole
    return readings


def _items(counts: TokenizerCounts) -> Iterable[tuple[str, int]]:
    return zip(counts.strings.tolist(), counts.counts.tolist(), strict=True)


def _learn_ambiguous(counts: TokenizerCounts, rarer: dict[str, int]) -> MultiwordClassifier | None:
    examples = counts.of_kind(CountKind.AMBIGUOUS)
    rows = [example.split("\t") for example in examples.strings.tolist()]
    is_used = [len(row) == 4 and rarer.get(row[2], 0) >= MIN_AMBIGUOUS for row in rows]
    if not any(is_used):
        return None
    used = np.repeat(np.arange(len(rows)), examples.counts * is_used)
    labels, *context = map(Spans.of, zip(*(rows[k] for k in used), strict=True))
    templates, tokens = tuple(multiword.TEMPLATES), Vocabulary(context[1])
    features = multiword.features_of(MultiwordContext(*context), templates)
    classes = ids(labels.equal("1"))
    classifier = logistic_regression(
        features, classes, 2, epochs=4, rate=0.2, l2=0.001, min_count=1
    )
    return MultiwordClassifier(tokens, templates, classifier)


def _learn_suffix_rules(words_of: dict[str, str]) -> dict[str, str]:
    """Return suffixes and their replacements, from the tab-separated words of each token type.

    The longer suffixes are interpolated with the shorter (Witten and Bell 1991):

        P(rule | suffix) = (C(suffix, rule) + d * P(rule | suffix[1:])) / (C(suffix) + d)

    A suffix is listed only if its likeliest rule differs from that of the next shorter one.
    """
    tokens, words = (case_folded(Spans.of(each)).tolist() for each in (words_of, words_of.values()))
    isolated = without_analogy(set(words))  # those that spell their token teach no rule
    examples = {
        token: _rule_of(token, own)
        for token, own in zip(tokens, words, strict=True)
        if own not in isolated or own.replace("\t", "") != token
    }
    weight = dict.fromkeys(examples, 1.0)
    for token, rule in _recombined(examples, host_endings(words)).items():
        if token not in examples:
            examples[token], weight[token] = rule, RECOMBINED_WEIGHT
    replacements: dict[str, str] = {}

    def visit(suffix: str, members: list[str], shorter: dict[Rule, float], inherited: Rule) -> None:
        tally: dict[Rule, float] = defaultdict(float)
        for token in members:
            tally[examples[token]] += weight[token]
        total, d = sum(tally.values()), SMOOTHING * len(tally)
        probability = {
            rule: (tally.get(rule, 0) + d * shorter.get(rule, 0)) / (total + d)
            for rule in tally.keys() | {inherited}  # no other rule that is absent here can win
        }
        # A rule can remove only what the suffix has shown to be there.
        applicable = sorted(
            rule for rule in probability if rule[0] < len(suffix) or rule == NO_SPLIT
        )
        best = max(applicable, key=probability.__getitem__)
        if best != inherited:
            n_removed, added = best
            replacements[suffix] = added and suffix[: len(suffix) - n_removed] + added
        if len(suffix) < MAX_SUFFIX and tally.keys() != {best}:
            by_suffix = defaultdict(list)
            for token in members:
                if len(token) > len(suffix):
                    by_suffix[token[-len(suffix) - 1 :]].append(token)
            for longer, own in by_suffix.items():
                visit(longer, own, probability, best)

    visit("", list(examples), {NO_SPLIT: 1}, NO_SPLIT)
    return replacements


def _recombined(examples: dict[str, Rule], endings: set[str]) -> dict[str, Rule]:
    """Make new examples: a clitic that is also a free word can follow any host that ends alike.

    A rare clitic follows only the hosts with one of these `endings`.
    """
    hosts: dict[str, list[str]] = defaultdict(list)  # by their last letter
    clitics: dict[str, Counter[tuple[str, Rule]]] = defaultdict(Counter)
    for token, rule in examples.items():
        n_removed, added = rule
        host, last_word = token[: len(token) - n_removed], added.rpartition("\t")[2]
        if len(host) >= MIN_HOST_LENGTH and examples.get(last_word) == NO_SPLIT:
            hosts[host[-1]].append(host)
            clitics[host[-1]][token[len(host) :], rule] += 1
    n_hosts = Counter(examples.values())
    return {
        host + clitic: rule
        for letter, own in hosts.items()
        for (clitic, rule), _ in clitics[letter].most_common(MAX_CLITICS)
        for host in own
        if n_hosts[rule] >= MIN_HOSTS or host[-ENDING:] in endings
    }


def _rule_of(token: str, words: str) -> Rule:
    kept = common_prefix_length(token, words)
    return len(token) - kept, words[kept:]
