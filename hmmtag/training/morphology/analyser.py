"""The training of the morphological analyser, by AdaGrad on gold tags."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import NO_TAG, Array, Ids, ids
from hmmtag.core.keys import distinct_tuples, tuple_keys
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear._adagrad import Loss
from hmmtag.linear.adagrad import (
    Epoch,
    LearnedWeights,
    TrainingSet,
    quantize,
    run_adagrad,
    weighted_shuffle,
)
from hmmtag.linear.classifier import padded_weights
from hmmtag.linear.dense import DenseFeatures
from hmmtag.linear.regression import FEW_EXAMPLES, select_frequent
from hmmtag.models.features import FeatureExtractor
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.morphology.analyser import Analyser
from hmmtag.models.morphology.analyses import Analyses
from hmmtag.models.morphology.features import (
    AnalyserTemplates,
    PairAttributes,
    TaggedContext,
    extract_attributes,
    lexicon_keys,
)
from hmmtag.training.jackknife import Jackknife
from hmmtag.training.progress import Progress
from hmmtag.vectors.base import WordVectors

EPOCHS = 8
MAX_EPOCHS = 30
MIN_UPDATES = 100_000  # a small corpus gets more epochs
LEARNING_RATE = 0.1  # it decays linearly
DROPOUT = 0.15
L2 = 0.002
QUANTIZATION_STEP = 1 / 32
MIN_WEIGHT = 0.08  # a feature with no larger weight is dropped
MAX_FEATURES = 1 << 19

# In the language of models/templates.py. A model stores them, so changes leave saved models alone.
TEMPLATES = AnalyserTemplates.parse(
    conjunctions=(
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
    agreement=("0", "-1", ">NOUN/PROPN"),
    unambiguous_count=5,
    unambiguous_share=0.99,
)


class AnalysedTokens(NamedTuple):
    """The tokens of a treebank, with their gold tags and analyses."""

    words: Spans  # in NFC
    bounds: Ids  # of the sentences
    tag: Ids
    analysis: Ids  # or -1
    weight: Ids  # of each token's file


def fit_analyser(
    analyses: Analyses,
    tokens: AnalysedTokens,
    vectors: WordVectors | None,
    seed: int,
    progress: Progress,
) -> Analyser:
    entries, values = Vocabulary(), Vocabulary()  # of the lexicon, and of attributes
    is_gold = tokens.analysis != NO_TAG
    entry = np.full(len(tokens.tag), -1, np.int32)
    tag_names = Spans.of(analyses.tags)[tokens.tag]
    entry[is_gold] = entries.add(lexicon_keys(tokens.words, tag_names)[is_gold])
    pair, pairs = _extract_pairs(analyses, tokens, entries, entry, values)

    ambiguous = ids(np.flatnonzero(is_gold & ~pairs.is_unambiguous[pair]))
    keys, feature_ids = _index_features(analyses, tokens, ambiguous, pair, pairs)
    examples = TrainingSet(
        features=feature_ids,
        bounds=ids(np.arange(len(ambiguous) + 1)),
        gold=tokens.analysis[ambiguous],
        sample_weight=np.ones(len(ambiguous)),
        n_features=len(keys),
        n_labels=analyses.n_factors,
        factored=analyses.factored,
        dense=DenseFeatures.of(vectors, tokens.words[ambiguous]) if vectors else None,
    )
    learned = _learn_weights(examples, tokens.weight[ambiguous], seed, progress)
    weights, scale = quantize(learned.features, QUANTIZATION_STEP)

    is_kept = np.abs(weights).max(axis=1) * scale > MIN_WEIGHT
    features, table = KeyTable(keys[is_kept]), padded_weights(weights[is_kept])
    lexicon = Lexicon.of(entries, analyses.names, entry[is_gold], tokens.analysis[is_gold], None)
    extractor, dense = FeatureExtractor(lexicon), learned.dense_weights(vectors)
    return Analyser(analyses, extractor, TEMPLATES, values, features, table, scale, dense)


def _extract_pairs(
    analyses: Analyses, tokens: AnalysedTokens, entries: Vocabulary, entry: Ids, values: Vocabulary
) -> tuple[Ids, PairAttributes]:
    """Extract the attributes of each fold's (word, tag) pairs. Return each token's row in them."""
    jackknife = Jackknife(tokens.bounds)
    # Pairs are numbered in order of appearance, so those of one fold are consecutive.
    example, pair = distinct_tuples([jackknife.fold, tokens.words.distinct()[1], tokens.tag])
    by_fold = []
    for in_fold, lexicon in jackknife.lexicons(entries, analyses.names, entry, tokens.analysis):
        at, extractor = example[in_fold[example]], FeatureExtractor(lexicon)
        words, tag = tokens.words[at], tokens.tag[at]
        by_fold.append(extract_attributes(words, tag, analyses, extractor, TEMPLATES, values.add))
    return pair, PairAttributes.concatenate(by_fold)


def _index_features(
    analyses: Analyses, tokens: AnalysedTokens, words: Ids, pair: Ids, pairs: PairAttributes
) -> tuple[Array, Ids]:
    """Return the keys of these words' frequent features, and (words, templates) ids or -1."""
    features = KeyTable()
    context = TaggedContext(words, pair, pairs.attributes, tokens.bounds, analyses.tags)
    conjunctions = (features.add(tuple_keys(*each)) for each in context.tuples(TEMPLATES.numbered))
    most_frequent = pairs.most_frequent[pair]
    agreement = _agreement_features(context, analyses, tokens.analysis, most_frequent, features)
    n_agreement = len(TEMPLATES.agreement) * np.diff(analyses.subtag_bounds).max()
    feature_ids = np.empty((len(words), len(TEMPLATES.conjunctions) + n_agreement), np.int32)
    for k, column in enumerate(chain(conjunctions, agreement)):
        feature_ids[:, k] = column
    del context  # to free its cached arrays
    min_count = 1 if len(words) <= FEW_EXAMPLES else 2
    kept = select_frequent(len(features), feature_ids.T, min_count, MAX_FEATURES)
    return features.keys[kept], feature_ids


def _agreement_features(
    context: TaggedContext, analyses: Analyses, gold: Ids, most_frequent: Ids, features: KeyTable
) -> Iterator[Ids]:
    """Yield a row of ids, or -1, for each subtag that a word at an agreement position may have.

    As in tagging, only an earlier word has its own analysis. The others show their most frequent.
    """
    shape = len(analyses.tags), analyses.n_subtags
    by_position = features.add(TEMPLATES.agreement_keys(*shape)).reshape(-1, *shape)
    bounds = analyses.subtag_bounds
    for position, table in zip(TEMPLATES.agreement, by_position, strict=True):
        neighbour = context.at(position)
        analysis = np.where(neighbour < context.words, gold[neighbour], most_frequent[neighbour])
        is_known = (neighbour >= 0) & (analysis >= 0)
        for k in range(np.diff(bounds).max()):
            at = bounds[analysis] + k
            feature = table[context.tag, analyses.subtag.take(at, mode="clip")]
            yield ids(np.where(is_known & (at < bounds[analysis + 1]), feature, -1))


def _learn_weights(
    examples: TrainingSet, weight: Ids, seed: int, progress: Progress
) -> LearnedWeights:
    n, rng = len(examples.gold), np.random.default_rng(seed)
    n_epochs = min(max(EPOCHS, MIN_UPDATES // max(n, 1)), MAX_EPOCHS)
    schedule = (
        Epoch(
            order=weighted_shuffle(weight, rng),
            rate=LEARNING_RATE * (1 - k / n_epochs),
            seed=int(rng.integers(2**62)),
        )
        for k in progress(range(n_epochs), "morphology")
    )
    *_, learned = run_adagrad(Loss.FACTORED, examples, schedule, DROPOUT, L2)
    return learned
