"""Evidence from outside the corpus: gazetteers, and clusters of raw text."""

import numpy as np

from hmmtag.core.arrays import ids, largest_first
from hmmtag.core.errors import UsageError
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.formats.lists import read_gazetteer
from hmmtag.models.loglinear.features import MAX_RESOURCES
from hmmtag.models.loglinear.gazetteers import squeezed
from hmmtag.models.word_features import Clusters
from hmmtag.training.job import TrainingJob, TrainOptions

CLUSTER_SIZES = (32, 64, 128, 256)
MAX_FORMS = 100_000  # that a model keeps. In a large text the rest are seen once or twice


def read_gazetteers(training: TrainOptions) -> tuple[Vocabulary, ...]:
    if max(len(training.feature_columns), len(training.gazetteers)) > MAX_RESOURCES:
        most = f"{MAX_RESOURCES} feature columns and {MAX_RESOURCES} gazetteers"
        raise UsageError(f"a model takes up to {most}")
    lists = (read_gazetteer(path, training.read.encoding) for path in training.gazetteers)
    return tuple(Vocabulary(squeezed(Spans.of(names))) for names in lists)


def find_clusters(job: TrainingJob) -> Clusters | None:
    """Cluster the words of the `--unlabelled` text and of the corpus together."""
    if not job.options.unlabelled:
        return None
    from hmmtag.training.unsupervised.clustering import Clustering
    from hmmtag.training.unsupervised.text import Text

    text = Text(job.workers)
    text.read(job.options.unlabelled, job.options.text_request, job.tokenizer)
    text.add(job.batches)
    clustering = Clustering(text)
    classes = clustering.ensemble(job.options.seed, CLUSTER_SIZES, job.progress)
    kept = np.sort(largest_first(clustering.frequency)[:MAX_FORMS])
    return Clusters(Vocabulary(clustering.forms.spans[kept]), ids(classes[:, kept]))
