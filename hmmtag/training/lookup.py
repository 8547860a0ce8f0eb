"""The choice of a new model's look-up settings, from what its corpus has and lacks."""

from dataclasses import replace

from hmmtag.core.batch import Batch
from hmmtag.core.columns import TAG, UNIVERSAL_TAGS
from hmmtag.core.strings.spans import Spans
from hmmtag.models.base import Model
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.metadata import DEFAULT_TAGS, Lookup, default_tag_names
from hmmtag.training.corpus import Corpus, count_batch

MIN_UNIVERSAL = 10  # of a corpus's tags, for its tag set to be the universal one
MIN_EXAMPLES = 3  # distinct numbers, or punctuation marks, for a model to learn their tag
EXAMPLES = {"NUM": "0", "PUNCT": "."}


def with_lookup(model: Model, truecases: bool = True) -> Model:
    """Turn on the normalised look-up, unless the model is a textbook one with no guesser."""
    lookup = Lookup(truecases, _unseen_tags(model.lexicon)) if model.guesses_words else None
    return replace(model, metadata=model.metadata._replace(lookup=lookup))


def with_default_tags(corpus: Corpus, batches: list[Batch]) -> tuple[Corpus, list[Batch]]:
    """Add one word for each default tag that the corpus lacks, so that the model has that tag."""
    missing = [tag for tag in _unseen_tags(corpus.counts.lexicon) if tag not in corpus.counts.tags]
    if not missing:
        return corpus, batches
    batch = Batch.of([[EXAMPLES[tag]] for tag in missing], "<input>", **{TAG: Spans.of(missing)})
    counts = Counts.sum([corpus.counts, count_batch(batch).counts])
    return corpus._replace(counts=counts), [*batches, batch] if batches else []


def _unseen_tags(lexicon: Lexicon) -> tuple[str, ...]:
    """Return the default tags of the kinds of word that a corpus with universal tags lacks."""
    tags = set(lexicon.tags)
    if len(tags) < MIN_UNIVERSAL or not tags <= set(UNIVERSAL_TAGS):
        return ()
    names = default_tag_names(lexicon.words.spans)
    return tuple(tag for tag in DEFAULT_TAGS if names.equal(tag).sum() < MIN_EXAMPLES)
