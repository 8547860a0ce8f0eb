"""Choose the recipe that fits what the user has, and read what it needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import row_of
from hmmtag.core.errors import Error, UsageError
from hmmtag.core.layout import Reading
from hmmtag.core.schemes import BEGIN, INSIDE, SpanTags
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.formats.lists import Dictionary, read_dictionary
from hmmtag.formats.reader import read_batches
from hmmtag.models.base import About
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.interpolated import Interpolated
from hmmtag.parallel.threads import Workers
from hmmtag.storage import files as file
from hmmtag.tokenizer.training import fit_segmenter
from hmmtag.training.corpus import Corpus, count_batch
from hmmtag.training.hmm import check_table_size, fit_hmm
from hmmtag.training.progress import Progress
from hmmtag.training.supervised import pseudocount
from hmmtag.training.unsupervised.guided import FromCounts, FromDictionary, Induction
from hmmtag.training.unsupervised.method import Recipe
from hmmtag.training.unsupervised.plain import FromTables, Textbook
from hmmtag.training.unsupervised.text import Text

MOST_STATES = 500
PLAIN_ALPHA = 0.1  # adding 1 for every word outweighs a young state's counts, and most states die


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
) -> Recipe:
    """`reading` describes the raw text, apart from its column, which is the labelled corpus's."""
    sources = [name for name in Task._fields[:4] if getattr(task, name)]
    if len(sources) != 1:
        raise UsageError("give exactly one of --states, --dictionary, --labelled and --init")
    (source,) = sources
    if task.plain and task.smoothing == "interpolated":
        raise UsageError("--plain takes --smoothing laplace or none")
    initial = _load_hmm(task.init) if task.init else None
    old = initial.settings() if initial and not task.plain else {}
    smoothing = (
        task.smoothing or old.get("smoothing") or ("laplace" if task.plain else "interpolated")
    )
    alpha = pseudocount(smoothing, task.alpha, PLAIN_ALPHA if task.plain else old.get("alpha", 1.0))

    labelled, known = [], Vocabulary()
    dictionary = read_dictionary(task.dictionary, reading.encoding) if task.dictionary else None
    if task.labelled:
        own = Reading(column=reading.column, encoding=reading.encoding, tagged=True, spacing=True)
        labelled = list(read_batches([task.labelled], own))
        corpus = Corpus.of(map(count_batch, labelled))
        initial = (
            fit_hmm(corpus.counts, 1, alpha or PLAIN_ALPHA)
            if task.plain
            else fit_hmm(corpus.counts, 2, alpha)
        )
        initial.about = corpus.about
        initial.segmenter = fit_segmenter(corpus.evidence) if corpus.evidence else None
    if initial:
        tags, known, about = initial.tags, initial.words, initial.about
        dictionary = initial.dictionary if isinstance(initial, Interpolated) else None
    elif dictionary:
        tags, known = dictionary.tags, dictionary.words
        about = About(scheme=_scheme(dictionary))
    else:
        assert task.states
        tags = [f"S{k:0{len(str(task.states - 1))}}" for k in range(task.states)]
        about = About(unnamed=True)
    if len(tags) > MOST_STATES:
        problem = f"{len(tags):,} tags are too many for Baum-Welch, which takes {MOST_STATES}"
        raise Error(f"{getattr(task, source)}: {problem}")

    text, segmenter = Text(workers), initial.segmenter if initial else None
    is_textbook = task.plain or (initial is not None and initial.counts is None)
    if is_textbook:
        text.words.add(known.spans)  # words that the text lacks stay in the tables
    text.read(paths, reading._replace(column=None), segmenter, known)
    method = "plain" if task.plain else source
    about = about._replace(
        sentences=about.sentences + text.sentences, tokens=about.tokens + text.tokens, method=method
    )
    text.add(labelled, Vocabulary(Spans.of(tags)))
    check_table_size(len(text.words), len(tags))

    kind: type[Recipe] = Induction
    if is_textbook:
        kind = Textbook if task.plain else FromTables
    elif initial or dictionary:
        kind = FromCounts if initial else FromDictionary
    return kind(text, tags, alpha, about, progress, dictionary, initial)


def _load_hmm(name: str) -> Hmm:
    model = file.load(name)
    if not isinstance(model, Hmm):
        raise Error(f"{name}: Baum-Welch needs an HMM, and this is a {model.type} model")
    return model


def _scheme(dictionary: Dictionary) -> str | None:
    """A dictionary shows no sequences. But in IOB1 a type may lack B, and what takes B takes I."""
    spans = SpanTags(dictionary.tags)
    scheme = spans.scheme(spans.role[:0], spans.role[:0])
    if scheme != "IOB2":
        return scheme
    _, tags, bounds, tag = dictionary
    pairs = row_of(bounds).astype(np.int64) * len(tags) + spans.type[tag]  # of word and type
    begins, inside = (pairs[spans.role[tag] == role] for role in (BEGIN, INSIDE))
    lacks_begin = any(f"B-{name}" not in tags for name in spans.types)
    return "IOB1" if lacks_begin or np.isin(begins, inside).mean() > 0.9 else "IOB2"
