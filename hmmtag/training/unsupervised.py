"""Choose the recipe that fits what the user has, and read what it needs."""

from collections.abc import Sequence
from typing import NamedTuple

from hmmtag.corpus.layout import Reading
from hmmtag.corpus.lists import read_dictionary
from hmmtag.corpus.reader import read_batches
from hmmtag.corpus.schemes import SpanTags
from hmmtag.corpus.strings import Spans, Vocabulary
from hmmtag.errors import Error, UsageError
from hmmtag.models import file
from hmmtag.models.base import About
from hmmtag.models.hmm import Hmm
from hmmtag.models.interpolated import Interpolated
from hmmtag.parallel.threads import Workers
from hmmtag.training import recipes
from hmmtag.training.corpus import Corpus, count_batch
from hmmtag.training.hmm import check_table_size, fit_hmm
from hmmtag.training.progress import Progress
from hmmtag.training.spacing import fit_segmenter
from hmmtag.training.supervised import pseudocount
from hmmtag.training.text import Text

MOST_STATES = 500


class Task(NamedTuple):
    """Exactly one of the first four is given."""

    states: int | None
    dictionary: str | None
    labelled: str | None
    init: str | None
    plain: bool = False
    smoothing: str | None = None
    alpha: float | None = None


def prepare(
    paths: Sequence[str], reading: Reading, task: Task, workers: Workers, progress: Progress
) -> recipes.Recipe:
    """`reading` describes the raw text, apart from its column, which is the labelled corpus's."""
    if sum(given is not None for given in task[:4]) != 1:
        raise UsageError("give exactly one of --states, --dictionary, --labelled and --init")
    if task.plain and task.smoothing == "interpolated":
        raise UsageError("--plain takes --smoothing laplace or none")
    initial = _load_hmm(task.init) if task.init else None
    old = initial.settings() if initial and not task.plain else {}
    smoothing = (
        task.smoothing or old.get("smoothing") or ("laplace" if task.plain else "interpolated")
    )
    alpha = pseudocount(smoothing, task.alpha, old.get("alpha", 1.0))

    labelled, known = [], Vocabulary()
    dictionary = read_dictionary(task.dictionary, reading.encoding) if task.dictionary else None
    if task.labelled:
        own = Reading(column=reading.column, encoding=reading.encoding, tagged=True, spacing=True)
        labelled = list(read_batches([task.labelled], own))
        corpus = Corpus.of(map(count_batch, labelled))
        initial = (
            fit_hmm(corpus.counts, 1, alpha or 0.1)
            if task.plain
            else fit_hmm(corpus.counts, 2, alpha)
        )
        initial.about, initial.segmenter = (
            corpus.about,
            corpus.evidence and fit_segmenter(corpus.evidence),
        )
    if initial:
        tags, known, about = initial.tags, initial.words, initial.about
        dictionary = initial.dictionary if isinstance(initial, Interpolated) else None
    elif dictionary:
        tags, known = dictionary.tags, dictionary.words
        about = About(scheme=_scheme(tags))
    else:
        assert task.states
        tags, about = (
            [f"S{k:0{len(str(task.states - 1))}}" for k in range(task.states)],
            About(unnamed=True),
        )
    if len(tags) > MOST_STATES:
        raise Error(
            f"{task.dictionary or task.labelled or task.init}: {len(tags):,} tags are too many for Baum-Welch, which takes {MOST_STATES}"
        )

    text, segmenter = Text(workers), initial.segmenter if initial else None
    is_textbook = task.plain or (initial is not None and initial.counts is None)
    if is_textbook:
        text.words.add(known.spans)  # words that the text lacks stay in the tables
    text.read(paths, reading._replace(column=None), segmenter, known)
    method = (
        "plain"
        if task.plain
        else Task._fields[[given is not None for given in task[:4]].index(True)]
    )
    about = about._replace(
        sentences=about.sentences + text.sentences, tokens=about.tokens + text.tokens, method=method
    )
    text.add(labelled, Vocabulary(Spans.of(tags)))
    check_table_size(len(text.words), len(tags))

    kind: type[recipes.Recipe] = recipes.Induction
    if is_textbook:
        kind = recipes.Textbook if task.plain else recipes.FromTables
    elif initial or dictionary:
        kind = recipes.FromCounts if initial else recipes.FromDictionary
    return kind(text, tags, alpha, about, progress, dictionary, initial)


def _load_hmm(name: str) -> Hmm:
    model = file.load(name)
    if not isinstance(model, Hmm):
        raise Error(f"{name}: Baum-Welch needs an HMM, and this is a {model.type} model")
    return model


def _scheme(tags: list[str]) -> str | None:
    """A dictionary shows no sequences, so IOB tags are IOB2 unless a type lacks its B."""
    spans = SpanTags(tags)
    scheme = spans.scheme(spans.role[:0], spans.role[:0])
    return (
        "IOB1"
        if scheme == "IOB2" and any(f"B-{name}" not in tags for name in spans.types)
        else scheme
    )
