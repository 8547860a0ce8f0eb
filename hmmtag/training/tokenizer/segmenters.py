"""Train the CRFs that find words among characters, and among syllables."""

from itertools import chain

import numpy as np

from hmmtag.core.arrays import Array, Flags, Ids, bounds_of, ids, row_of, totals
from hmmtag.core.strings.scripts import SCRIPTS, SPACED
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.linear._adagrad import Loss
from hmmtag.linear.adagrad import Epoch, Examples, descend, quantized
from hmmtag.linear.classifier import Classifier
from hmmtag.linear.regression import common_features
from hmmtag.tokenizer.evidence import Facts
from hmmtag.tokenizer.units import Units, are_readable, read_analyses, without_cuts
from hmmtag.tokenizer.words.characters import CharacterCutter, atoms_of
from hmmtag.tokenizer.words.segmenter import (
    BEGIN,
    END,
    INSIDE,
    LONGEST,
    N_LABELS,
    SINGLE,
    TEMPLATES,
    Phrases,
    Segmenter,
    describe,
)
from hmmtag.tokenizer.words.syllables import are_syllables

EPOCHS, RATE, DROPOUT = 10, 0.05, 0.2
MIN_UPDATES = 5000  # a small corpus gets more epochs
MAX_BYTES = 4 << 20  # of phrases; a larger corpus is sampled
MAX_FEATURES = 1 << 21
NEGLIGIBLE = 0.05  # a feature with no larger weight is dropped
MIN_LETTERS = 0.02  # the share of the letters that a script must have, to count as learned


def learn_characters(phrases: Facts) -> CharacterCutter | None:
    analyses = _sample(phrases)
    analyses = analyses[are_readable(analyses)]
    units, (_, cuts) = Units(without_cuts(analyses)), read_analyses(analyses)

    # A script with spaces needs cutting only if most cuts are between its letters.
    is_letter = units.letters_of(SCRIPTS)
    shares = np.bincount(units.scripts[is_letter], minlength=len(SCRIPTS)) / max(is_letter.sum(), 1)
    is_spaced = is_letter & (units.scripts == SPACED)
    if 2 * (is_spaced & np.roll(is_spaced, 1))[cuts > 0].sum() <= (cuts > 0).sum():
        shares[SPACED] = 0
    scripts = tuple(SCRIPTS[k] for k in np.flatnonzero(shares >= MIN_LETTERS))
    if not scripts:
        return None
    atoms = atoms_of(units, units.letters_of(scripts))
    return CharacterCutter(scripts, _fit(atoms.strings, atoms.bounds, cuts[atoms.start] > 0))


def learn_syllables(phrases: Facts) -> Segmenter | None:
    rows = [phrase.split("\t") for phrase in _sample(phrases).tolist()]
    words = [word.split() or [word] for row in rows for word in row]
    atoms, word_bounds = Spans.of(chain(*words)), bounds_of([len(word) for word in words])
    opens_word, opens_phrase = np.zeros((2, len(atoms) + 1), bool)
    opens_word[word_bounds] = opens_phrase[word_bounds[bounds_of(list(map(len, rows)))]] = True
    is_syllable = are_syllables(atoms)
    if not is_syllable.any():
        return None
    opens_phrase[1:] |= ~is_syllable
    bounds = np.append(np.flatnonzero(opens_phrase[:-1][is_syllable]), is_syllable.sum())
    return _fit(atoms[is_syllable], ids(bounds), opens_word[:-1][is_syllable])


def _sample(phrases: Facts) -> Spans:
    """Return each distinct phrase once, or a share of them."""
    order = np.random.default_rng(0).permutation(len(phrases.strings))
    return phrases.strings[order[np.cumsum(phrases.strings.sizes[order]) <= MAX_BYTES]]


def _fit(atoms: Spans, bounds: Ids, opens: Flags) -> Segmenter:
    opens[bounds[:-1]] = True
    closes = np.roll(opens, -1)
    labels = np.select([opens & closes, opens, closes], [SINGLE, BEGIN, END], INSIDE)
    phrases, templates = Phrases(atoms, bounds), tuple(TEMPLATES)

    starts = np.flatnonzero(opens)
    sizes = np.flatnonzero(closes) - starts + 1
    is_listed = sizes <= LONGEST
    words = Vocabulary()
    word = words.add(phrases.strings(sizes[is_listed], starts[is_listed]))
    features = describe(phrases, _HeldOut(words, word, starts[is_listed], bounds), templates)

    names, found = common_features(features, 1, MAX_FEATURES)
    examples = Examples(
        features=ids(found.T),
        bounds=bounds,
        gold=ids(labels),
        sample_weight=np.ones(len(labels)),
        n_features=len(names),
        n_labels=N_LABELS,
    )
    rng, n_phrases = np.random.default_rng(0), len(bounds) - 1
    n_epochs = max(EPOCHS, min(3 * EPOCHS, MIN_UPDATES // n_phrases))
    epochs = (Epoch(rng.permutation(n_phrases), RATE, seed) for seed in range(n_epochs))
    *_, weights = descend(Loss.CRF, examples, epochs, DROPOUT, l2=0)
    kept = np.flatnonzero(np.abs(weights.features).max(axis=1) > NEGLIGIBLE)
    classifier = Classifier.of(names[kept], *quantized(weights.features[kept]))
    return Segmenter(templates, words, classifier, np.clip(weights.transitions, -50, 50))


class _HeldOut:
    """A phrase knows only the words of the other tenths, or it would never meet a new word."""

    def __init__(self, words: Vocabulary, word: Ids, starts: Array, bounds: Ids) -> None:
        self.words, self.tenth = words, row_of(bounds) % 10
        by_tenth = totals(10 * word + self.tenth[starts], np.ones(len(word)), 10 * len(words))
        counts = by_tenth.reshape(-1, 10)
        self.is_known = np.vstack([counts.sum(1, keepdims=True) > counts, np.zeros(10, bool)])

    def __call__(self, strings: Spans) -> Flags:
        return np.asarray(self.is_known[self.words.find(strings), self.tenth])
