"""Slow and obvious versions of what hmmtag computes, and small corpora to try them on."""

import itertools
import math
import random
import re
from collections import Counter

from hypothesis import strategies as st

from hmmtag.api import arguments
from hmmtag.core.batch import Batch
from hmmtag.core.options import ReadOptions
from hmmtag.core.strings.spans import Spans
from hmmtag.inference.pruning import EXACT
from hmmtag.parallel.workers import Workers
from hmmtag.training.job import TrainOptions
from hmmtag.training.supervised import train_on_blocks

SCHEMES = ("IOB1", "IOB2", "IOE1", "IOE2", "IOBES", "BILOU", "BMES")
SPELLINGS = {
    "usual": lambda letter, kind: f"{letter}-{kind}",
    "lower": lambda letter, kind: f"{letter.lower()}-{kind}",
    "underscore": lambda letter, kind: f"{letter}_{kind}",
    "suffix": lambda letter, kind: f"{kind}-{letter}",
    "bare": lambda letter, kind: letter,
}
TYPES = ("hmm", "naive-bayes", "maxent", "memm", "crf")
BOUNDARY = None


def corpora(tags="XYZ"):
    pairs = st.tuples(st.sampled_from("abcd"), st.sampled_from(tags))
    return st.lists(st.lists(pairs, min_size=1, max_size=5), min_size=1, max_size=8)


def texts(longest=4):
    """Sentences over the words of `corpora`, and `e`, which is always unknown."""
    words = st.lists(st.sampled_from("abcde"), min_size=1, max_size=longest)
    return st.lists(words, min_size=1, max_size=3)


def batch_of(corpus, **columns):
    tags = Spans.of(tag.strip("_") for pairs in corpus for _, tag in pairs)
    return Batch.of([[word for word, _ in pairs] for pairs in corpus], tag=tags, **columns)


def blocks_of(corpus):
    return arguments.corpus(corpus, ReadOptions())


def fit(corpus, **settings):
    return train_on_blocks(blocks_of(corpus), TrainOptions(**settings), Workers())[0].model


def fit_hmm(corpus, order, smoothing, **more):
    kind = {"order": order} if order else {"type": "naive-bayes"}
    return fit(corpus, smoothing=smoothing, **kind, **more)


# A model below is a function from (words, tags) to a factor for each word and one for the end.


def textbook(corpus, order, alpha):
    """Add-alpha estimates, with one class for unknown words. No sentence is empty."""

    def histories(tags):
        padded = [BOUNDARY] * order + list(tags)
        return [tuple(padded[k : k + order]) for k in range(len(tags) + 1)]

    emitted = Counter(pair for pairs in corpus for pair in pairs)
    vocabulary, tagset = (set(column) for column in zip(*emitted, strict=True))
    moves = Counter()
    for pairs in corpus:
        tags = [tag for _, tag in pairs]
        moves.update(zip(histories(tags), [*tags, BOUNDARY], strict=True))

    def estimate(counts, outcome):
        total = sum(counts.values()) + alpha * len(counts)
        return (counts[outcome] + alpha) / total if total else 0

    def factors(words, tags):
        found = []
        for k, (history, tag) in enumerate(zip(histories(tags), [*tags, BOUNDARY], strict=True)):
            outcomes = tagset | {BOUNDARY} if k else tagset
            found.append(estimate({t: moves[history, t] for t in outcomes}, tag))
        for k, (word, tag) in enumerate(zip(words, tags, strict=True)):
            counts = {w: emitted[w, tag] for w in [*vocabulary, "<unknown>"]}
            found[k] *= estimate(counts, word if word in vocabulary else "<unknown>")
        return found

    return factors


def walked(model):
    """Follow an HMM's chain arc by arc, through its unpruned candidates."""
    chain, scorer, known = model.chain, model.scorer(EXACT), {}

    def factors(words, tags):
        if tuple(words) not in known:
            known[tuple(words)] = scorer.lattice(Batch.of([words])).each_word()
        bounds, states, weights = known[tuple(words)]
        context, last, found = chain.start, chain.boundary, []
        for k, tag in enumerate(map(model.tags.index, tags)):
            own = [c for c in range(bounds[k], bounds[k + 1]) if chain.label[states[c]] == tag]
            if not own:
                return [0] * (len(words) + 1)
            found.append(chain.arcs(context, last)[states[own[0]]] * weights[own[0]])
            context, last = chain.link[states[own[0]], last], tag
        return [*found, chain.arcs(context, last)[chain.boundary]]

    return factors


def loglinear(model):
    """Add up the features' weights, and normalise as the type says. Tags are label numbers."""
    K, known = len(model.label_names), {}

    def factors(words, labels):
        if tuple(words) not in known:
            evidence = [model.feature_scores(Batch.of([words]), k) for k in range(len(words))]
            known[tuple(words)] = [
                [sum(weights[j] for weights in own.values()) for j in range(K)] for own in evidence
            ]
        found = []
        for scores, before, label in zip(known[tuple(words)], [K, *labels], labels, strict=False):
            moves = [0] * K if model.type == "maxent" else model.transitions[before]
            weights = [math.exp(scores[j] + moves[j]) for j in range(K)]
            found.append(weights[label] / (1 if model.type == "crf" else sum(weights)))
        return [*found, math.exp(model.transitions[labels[-1], K]) if model.type == "crf" else 1]

    return factors


def every_path(factors, words, tags, allowed=lambda path: True):
    """Return the factors of each possible path."""
    paths = filter(allowed, itertools.product(tags, repeat=len(words)))
    return {path: found for path in paths if math.prod(found := factors(words, path))}


def is_legal(tags, scheme):
    entity = {
        "IOB1": r"I-(\w+) (?:[IB]-\1 )*",
        "IOB2": r"B-(\w+) (?:I-\1 )*",
        "IOE1": r"(?:[IE]-(\w+) (?=[IE]-\1 ))*I-\w+ ",
        "IOE2": r"(?:I-(\w+) (?=[IE]-\1 ))*E-\w+ ",
        "BMES": r"S-\w+ |B-(\w+) (?:M-\1 )*E-\1 ",
        "IOBES": r"S-\w+ |B-(\w+) (?:I-\1 )*E-\1 ",
        "BILOU": r"U-\w+ |B-(\w+) (?:I-\1 )*L-\1 ",
    }[scheme]
    return bool(re.fullmatch(f"(?:O |{entity})*", " ".join(tags) + " "))


def in_scheme(chunks, scheme):
    """Tag a sentence of (type or None, words) chunks."""
    pairs, kinds = [], [None, *(kind for kind, _ in chunks), None]
    for k, (kind, words) in enumerate(chunks):
        n, last, following = len(words), kinds[k], kinds[k + 2]
        prefixes = {
            "IOB1": ("B" if kind == last else "I") + "I" * (n - 1),
            "IOB2": "B" + "I" * (n - 1),
            "IOE1": "I" * (n - 1) + ("E" if kind == following else "I"),
            "IOE2": "I" * (n - 1) + "E",
            "BMES": "S" if n == 1 else "B" + "M" * (n - 2) + "E",
            "IOBES": "S" if n == 1 else "B" + "I" * (n - 2) + "E",
            "BILOU": "U" if n == 1 else "B" + "I" * (n - 2) + "L",
        }[scheme]
        pairs += zip(words, [f"{p}-{kind}" if kind else "O" for p in prefixes], strict=True)
    return pairs


NAMES = {
    "PER": ["Ada", "Grace Hopper", "John von Neumann", "Émile Borel"],
    "LOC": ["Oslo", "New York", "Rio de Janeiro"],
    None: ["met", "left", "and", "saw the", "in", "today"],
}


def entity_corpus(scheme, n=80, seed=0, kinds=("PER", "LOC")):
    """The same sentences in any scheme. Some entities touch."""
    rng = random.Random(seed)
    drawn = [rng.choices([*kinds, None, None], k=rng.randint(1, 6)) for _ in range(n)]
    return [in_scheme([(k, rng.choice(NAMES[k]).split()) for k in each], scheme) for each in drawn]


def toy_corpus(n, seed=0):
    """A little language with ambiguous words and a tail of rare ones."""
    rng = random.Random(seed)

    def word(tag):
        stem = "".join(rng.choices("bdklm", k=rng.randint(1, 3)))
        return {
            "DET": rng.choice(["the", "a", "that"]),
            "ADJ": rng.choice(["old", "fast", stem + "ish"]),
            "NOUN": rng.choice(["dog", "fish", "watch", "old", stem + "on"]),
            "VERB": rng.choice(["sees", "fish", "watch", "fast", stem + "ed"]),
            "PUNCT": ".",
        }[tag]

    def phrase():
        return ["DET"] * (rng.random() < 0.7) + ["ADJ"] * rng.choice([0, 0, 1, 2]) + ["NOUN"]

    drawn = [[*phrase(), "VERB", *phrase() * (rng.random() < 0.6), "PUNCT"] for _ in range(n)]
    return [[(word(tag), tag) for tag in tags] for tags in drawn]


def as_tsv(corpus):
    return "".join("".join("\t".join(row) + "\n" for row in rows) + "\n" for rows in corpus)


def as_tokens(corpus):
    return "".join(" ".join(row[0] for row in rows) + "\n" for rows in corpus)


def as_dictionary(corpus):
    return as_tsv([sorted({pair for pairs in corpus for pair in pairs})])


def saved(path, text):
    path.write_text(text, "utf-8")
    return path
