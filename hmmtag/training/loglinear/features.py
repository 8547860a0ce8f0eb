"""The feature set of a new log-linear tagger: its templates, gazetteers and word clusters.

A model stores its templates, so a change here leaves saved models as they are.
"""

import numpy as np

from hmmtag.core.arrays import argsort_descending, ids
from hmmtag.core.columns import feature_name
from hmmtag.core.errors import UsageError
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.formats.lists import read_gazetteer
from hmmtag.models.features import SPELLING_ATTRIBUTES, FeatureExtractor, WordClusters
from hmmtag.models.loglinear.features import (
    MAX_RESOURCES,
    FeatureSet,
    gazetteer_keys,
    gazetteer_name,
    parse_templates,
)
from hmmtag.training.job import TrainingJob, TrainOptions

CLUSTER_SIZES = (32, 64, 128, 256)
MAX_CLUSTERED_WORDS = 100_000  # that a model keeps. In a large text the rest occur once or twice
MAX_NAME_WORDS = 8  # of a match in a gazetteer

# Conjunction templates, in the language of models/templates.py
CONJUNCTIONS = (
    *("-2:lower & -1:lower", "-1:lower & lower", "-1:lower & +1:lower", "lower & +1:lower"),
    *("+1:lower & +2:lower", "-1:class & class & +1:class", "-1:shape & shape & +1:shape"),
    *("lower & -1:commonest", "lower & +1:commonest", "lower & +1:commonest & +2:commonest"),
)
FOR_ENTITIES = "-3:lower", "+3:lower"  # since the cues to a name reach further
FOR_COLUMN = (  # X is the feature column: its n-grams within two words, and it with the word
    *("-2:X", "-1:X", "X", "+1:X", "+2:X"),
    *("-2:X & -1:X", "-1:X & X", "X & +1:X", "+1:X & +2:X"),
    *("-2:X & -1:X & X", "-1:X & X & +1:X", "X & +1:X & +2:X"),
    *("lower & -1:X", "lower & X", "lower & +1:X", "-1:lower & X", "+1:lower & X"),
)
FOR_GAZETTEER = "-1:X", "X", "+1:X", "X & shape"


def default_features(
    extractor: FeatureExtractor,
    columns: tuple[str, ...],
    gazetteers: tuple[Vocabulary, ...],
    has_entities: bool,
) -> FeatureSet:
    clusters = extractor.clusters.attributes if extractor.clusters else ()
    far = "lower", "shape", "class"
    near = *far, "suffix2", "suffix3", *clusters
    current = "lower", *SPELLING_ATTRIBUTES, "word", "class", "case+suffix2+class", "case+suffix3"
    by_offset = {"-2:": far, "-1:": near, "": (*current, *clusters), "+1:": near, "+2:": far}
    window = [offset + name for offset, names in by_offset.items() for name in names]

    conjunctions = [*CONJUNCTIONS, *(FOR_ENTITIES if has_entities else ())]
    for k in range(len(columns)):
        conjunctions += [each.replace("X", feature_name(k)) for each in FOR_COLUMN]
    for k in range(len(gazetteers)):
        conjunctions += [each.replace("X", gazetteer_name(k)) for each in FOR_GAZETTEER]
    templates = parse_templates(window, conjunctions, extractor, len(columns), len(gazetteers))
    return FeatureSet(*templates, extractor, columns, gazetteers, MAX_NAME_WORDS)


def read_gazetteers(training: TrainOptions) -> tuple[Vocabulary, ...]:
    if max(len(training.feature_columns), len(training.gazetteers)) > MAX_RESOURCES:
        limit = f"{MAX_RESOURCES} feature columns and {MAX_RESOURCES} gazetteers"
        raise UsageError(f"a model takes up to {limit}")
    lists = (read_gazetteer(path, training.read.encoding) for path in training.gazetteers)
    return tuple(Vocabulary(gazetteer_keys(Spans.of(names))) for names in lists)


def induce_clusters(job: TrainingJob) -> WordClusters | None:
    """Cluster the words of the `--unlabelled` text and of the corpus together."""
    if not job.options.unlabelled:
        return None
    from hmmtag.training.unsupervised.clustering import Clustering
    from hmmtag.training.unsupervised.text import ShardedText

    text = ShardedText(job.workers)
    text.read(job.options.unlabelled, job.options.text_request, job.tokenizer)
    text.add(job.batches)
    clustering = Clustering(text)
    classes = clustering.ensemble(job.options.seed, CLUSTER_SIZES, job.progress)
    kept = np.sort(argsort_descending(clustering.frequency)[:MAX_CLUSTERED_WORDS])
    return WordClusters(Vocabulary(clustering.forms.spans[kept]), ids(classes[:, kept]))
