"""Training of the CRF word segmenters, over characters and over syllables."""

from itertools import chain

import numpy as np

from hmmtag.core.arrays import Flags, Ids, bounds_of, ids
from hmmtag.core.strings.code_points import SCRIPTS, SPACED
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear._adagrad import Loss
from hmmtag.linear.adagrad import Epoch, TrainingSet, quantize, run_adagrad
from hmmtag.linear.classifier import Classifier
from hmmtag.linear.regression import frequent_features
from hmmtag.tokenizer.counts import TokenizerCounts
from hmmtag.tokenizer.graphemes import Graphemes, read_segmentations
from hmmtag.tokenizer.words import segmenter
from hmmtag.tokenizer.words.segmenter import BEGIN, END, INSIDE, SINGLE, Phrases, Segmenter
from hmmtag.training.jackknife import Jackknife
from hmmtag.training.tokenizer.counting import are_well_formed, without_splits

EPOCHS, LEARNING_RATE, DROPOUT = 10, 0.05, 0.2
MIN_UPDATES = 5000  # a small corpus gets more epochs
MAX_BYTES = 4 << 20  # of phrases; a larger corpus is sampled
MAX_FEATURES = 1 << 21
MIN_WEIGHT = 0.05  # a feature with no larger weight is dropped
MIN_SCRIPT_SHARE = 0.02  # of the letters, for a script to count as learned


def learn_characters(phrases: TokenizerCounts) -> Segmenter | None:
    """Train a segmenter for the corpus's scripts that do not separate words, if it has any."""
    segmentations = _sample(phrases)
    segmentations = segmentations[are_well_formed(segmentations)]
    graphemes = Graphemes(without_splits(segmentations))
    _, splits = read_segmentations(segmentations)

    # A script with spaces needs a segmenter only if most splits are between its letters.
    is_letter = graphemes.letters_of(SCRIPTS)
    n_letters = np.bincount(graphemes.scripts[is_letter], minlength=len(SCRIPTS))
    shares = n_letters / max(n_letters.sum(), 1)
    is_spaced = is_letter & (graphemes.scripts == SPACED)
    if 2 * (is_spaced & np.roll(is_spaced, 1))[splits > 0].sum() <= (splits > 0).sum():
        shares[SPACED] = 0
    scripts = tuple(SCRIPTS[k] for k in np.flatnonzero(shares >= MIN_SCRIPT_SHARE))
    if not scripts:
        return None
    elements, bounds, start = segmenter.elements_of(graphemes, graphemes.letters_of(scripts))
    return _fit(elements, bounds, splits[start] > 0)._replace(scripts=scripts)


def learn_syllables(phrases: TokenizerCounts) -> Segmenter | None:
    """Train a segmenter that joins space-separated syllables into words, as in Vietnamese."""
    rows = [phrase.split("\t") for phrase in _sample(phrases).tolist()]
    words = [word.split() or [word] for row in rows for word in row]
    elements, word_bounds = Spans.of(chain(*words)), bounds_of([len(word) for word in words])
    opens_word, opens_phrase = np.zeros((2, len(elements) + 1), bool)
    opens_word[word_bounds] = opens_phrase[word_bounds[bounds_of(list(map(len, rows)))]] = True
    is_syllable = segmenter.are_syllables(elements)
    if not is_syllable.any():
        return None
    opens_phrase[1:] |= ~is_syllable
    bounds = np.append(np.flatnonzero(opens_phrase[:-1][is_syllable]), is_syllable.sum())
    return _fit(elements[is_syllable], ids(bounds), opens_word[:-1][is_syllable])


def _sample(phrases: TokenizerCounts) -> Spans:
    """Return each distinct phrase once, or a random sample of them."""
    order = np.random.default_rng(0).permutation(len(phrases.strings))
    return phrases.strings[order[np.cumsum(phrases.strings.sizes[order]) <= MAX_BYTES]]


def _fit(elements: Spans, bounds: Ids, opens: Flags) -> Segmenter:
    """Train a CRF on phrases of characters or syllables. `opens` flags the start of each word."""
    opens[bounds[:-1]] = True
    closes = np.roll(opens, -1)
    labels = np.select([opens & closes, opens, closes], [SINGLE, BEGIN, END], INSIDE)
    phrases, templates = Phrases(elements, bounds), tuple(segmenter.TEMPLATES)

    starts = np.flatnonzero(opens)
    sizes = np.flatnonzero(closes) - starts + 1
    is_listed = sizes <= segmenter.MAX_WORD_SIZE
    words = Vocabulary()
    word = words.add(phrases.ngrams(sizes[is_listed], starts[is_listed]))
    jackknife = Jackknife(bounds, interleaved=True)
    occurs_outside = jackknife.occurs_outside(word, starts[is_listed], len(words))

    def is_known(strings: Spans) -> Flags:
        return np.asarray(occurs_outside[words.find(strings), jackknife.fold])

    features = segmenter.features_of(phrases, is_known, templates)
    names, feature_ids = frequent_features(features, 1, MAX_FEATURES)
    examples = TrainingSet(
        features=ids(feature_ids.T),
        bounds=bounds,
        gold=ids(labels),
        sample_weight=np.ones(len(labels)),
        n_features=len(names),
        n_labels=segmenter.N_LABELS,
    )
    rng, n_phrases = np.random.default_rng(0), len(bounds) - 1
    n_epochs = max(EPOCHS, min(3 * EPOCHS, MIN_UPDATES // n_phrases))
    epochs = (Epoch(rng.permutation(n_phrases), LEARNING_RATE, seed) for seed in range(n_epochs))
    *_, weights = run_adagrad(Loss.CRF, examples, epochs, DROPOUT, l2=0)
    kept = np.flatnonzero(np.abs(weights.features).max(axis=1) > MIN_WEIGHT)
    classifier = Classifier.of(names[kept], *quantize(weights.features[kept]))
    return Segmenter(templates, words, classifier, np.clip(weights.transitions, -50, 50))
