"""Train the analyser on gold tags: number its features, run the epochs, and pack the weights."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import NO_TAG, Array, Flags, Ids, ids
from hmmtag.core.keys import distinct_tuples
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear._adagrad import Loss
from hmmtag.linear.adagrad import Epoch, Examples, descend, quantized, visits
from hmmtag.linear.classifier import padded_weights
from hmmtag.linear.regression import FEW_EXAMPLES, keep_common
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.morphology.analyser import Analyser
from hmmtag.models.morphology.analyses import Analyses
from hmmtag.models.morphology.context import Context, Described, describe, entry_keys
from hmmtag.models.morphology.templates import Templates, trait_keys
from hmmtag.models.word_features import FeatureExtractor
from hmmtag.training.folds import word_folds
from hmmtag.training.progress import Progress

FOLDS = 10
EPOCHS = 8
MAX_EPOCHS = 30
MIN_UPDATES = 100_000  # a small corpus gets more epochs
RATE = 0.1  # it falls over the epochs
DROPOUT = 0.15
L2 = 0.002
STEP = 1 / 32  # of stored weights
NEGLIGIBLE = 0.08  # a feature with no larger weight is dropped
MAX_FEATURES = 1 << 19

# A model stores these, so a change to them leaves saved models as they are.
TEMPLATES = Templates(
    names=(
        *("0:tag", "0:lower", "0:class", "0:shape"),
        *(f"0:suffix{n}" for n in range(1, 7)),
        *(f"0:prefix{n}" for n in range(1, 4)),
        *(f"0:inner{size}@{n}" for size in (2, 3) for n in range(1, 7)),
        *("-2:lower", "-1:lower", "+1:lower", "+2:lower", "-1:suffix2", "+1:suffix2"),
        *("-2:tag -1:tag", "-1:tag +1:tag", "+1:tag +2:tag"),
        *("0:lower -1:lower", "0:lower +1:lower", "0:lower -1:tag", "0:lower +1:tag"),
        *("0:class -1:lower", "0:class -1:tag +1:tag"),
        *("0:suffix2 -1:tag", "0:suffix2 +1:tag"),
        *("<ADP:lower", "<AUX:lower", "<PRON:lower", "<VERB:lower", ">NOUN/PROPN:suffix2"),
    ),
    agreeing=("0", "-1", ">NOUN/PROPN"),
    settling_count=5,
    settling_share=0.99,
)


class Analysed(NamedTuple):
    """The running text of a treebank."""

    words: Spans  # composed
    bounds: Ids
    tag: Ids
    analysis: Ids  # or -1
    weight: Ids  # of each word's file


def fit_analyser(analyses: Analyses, text: Analysed, seed: int, progress: Progress) -> Analyser:
    entries, values, features = Vocabulary(), Vocabulary(), KeyTable()
    is_gold = text.analysis != NO_TAG
    entry = np.full(len(text.tag), -1, np.int32)
    entry[is_gold] = entries.add(entry_keys(text.words, Spans.of(analyses.tags)[text.tag])[is_gold])

    def describer(is_counted: Flags) -> FeatureExtractor:
        word, analysis = entry[is_counted & is_gold], text.analysis[is_counted & is_gold]
        return FeatureExtractor(Lexicon.of(entries, analyses.names, word, analysis, None))

    # Each tenth is described by the lexicon of the other nine, or no word would be unknown.
    fold = word_folds(text.bounds, FOLDS)
    example, pair = distinct_tuples([fold, text.words.distinct()[1], text.tag])
    tenths = []
    for k in range(FOLDS):  # pairs are numbered as they come, so a tenth's stand together
        own = example[fold[example] == k]
        words, tag = text.words[own], text.tag[own]
        tenths.append(describe(words, tag, analyses, describer(fold != k), TEMPLATES, values.add))
    attributes, usual, is_settled = Described.joined(tenths)

    chosen = ids(np.flatnonzero(is_gold & ~is_settled[pair]))
    context = Context(chosen, pair, attributes, text.bounds, analyses.tags)
    joined = (features.add(context.keys(each)) for each in TEMPLATES.conjunctions)
    traits = _trait_features(context, analyses, text.analysis, usual[pair], features)
    n_traits = len(TEMPLATES.agreeing) * np.diff(analyses.trait_bounds).max()
    found = np.empty((len(chosen), len(TEMPLATES.conjunctions) + n_traits), np.int32)
    for k, column in enumerate(chain(joined, traits)):
        found[:, k] = column
    del context
    least = 1 if len(chosen) <= FEW_EXAMPLES else 2
    keys = features.keys[keep_common(len(features), found.T, least, MAX_FEATURES)]
    examples = Examples(
        features=found,
        bounds=ids(np.arange(len(chosen) + 1)),
        gold=text.analysis[chosen],
        sample_weight=np.ones(len(chosen)),
        n_features=len(keys),
        n_labels=analyses.n_factors,
        factored=analyses.factored,
    )
    weights, scale = _learn(examples, text.weight[chosen], seed, progress)
    matters = np.abs(weights).max(axis=1) * scale > NEGLIGIBLE
    kept, table = KeyTable(keys[matters]), padded_weights(weights[matters])
    return Analyser(analyses, describer(is_gold), TEMPLATES, values, kept, table, scale)


def _trait_features(
    context: Context, analyses: Analyses, gold: Ids, usual: Ids, features: KeyTable
) -> Iterator[Ids]:
    """Yield a row of ids, or -1, for each trait that an agreeing neighbour may have.

    As in tagging, only an earlier word has its analysis. The others show their usual one.
    """
    shape = len(analyses.tags), analyses.n_traits
    by_place = features.add(trait_keys(TEMPLATES, *shape)).reshape(-1, *shape)
    bounds = analyses.trait_bounds
    for place, table in zip(TEMPLATES.agreeing, by_place, strict=True):
        neighbour = context.at(place)
        analysis = np.where(neighbour < context.words, gold[neighbour], usual[neighbour])
        is_known = (neighbour >= 0) & (analysis >= 0)
        for k in range(np.diff(bounds).max()):
            at = bounds[analysis] + k
            feature = table[context.tag, analyses.trait.take(at, mode="clip")]
            yield ids(np.where(is_known & (at < bounds[analysis + 1]), feature, -1))


def _learn(examples: Examples, weight: Ids, seed: int, progress: Progress) -> tuple[Array, float]:
    n, rng = len(examples.gold), np.random.default_rng(seed)
    n_epochs = min(max(EPOCHS, MIN_UPDATES // max(n, 1)), MAX_EPOCHS)
    schedule = (
        Epoch(visits(weight, rng), RATE * (1 - k / n_epochs), seed=int(rng.integers(2**62)))
        for k in progress(range(n_epochs), "morphology")
    )
    *_, learned = descend(Loss.FACTORED, examples, schedule, DROPOUT, L2)
    return quantized(learned.features, STEP)
