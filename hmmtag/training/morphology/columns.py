"""Find a treebank's annotated columns, and train the components for XPOS, FEATS and lemmas."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import NO_TAG, joined_bounds
from hmmtag.core.batch import Batch
from hmmtag.core.columns import FEATS, LEMMA, TAG, UPOS, XPOS
from hmmtag.core.errors import Error, listed, plural, warn
from hmmtag.core.strings.characters import first_classes, is_letter, to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary, concatenated
from hmmtag.models.base import Model
from hmmtag.models.morphology.analyses import MAX_ANALYSES
from hmmtag.models.morphology.edits import TaggedForms
from hmmtag.pipeline.component import Component
from hmmtag.pipeline.morphology import AnalyserComponent, LemmatizerComponent
from hmmtag.training.job import TrainOptions
from hmmtag.training.morphology.analyser import TEMPLATES, AnalysedTokens, fit_analyser
from hmmtag.training.morphology.analyses import list_analyses
from hmmtag.training.morphology.lemmatizer import fit_lemmatizer
from hmmtag.training.morphology.lexicon import load_lexicon, with_listed_lemmas
from hmmtag.training.progress import Progress

MIN_FILLED = 0.05  # the share of a file's words that must have a column, for it to be learned
USUAL_GAPS = 0.01  # treebanks give no lemma to a stray piece of a word, and the like


def with_filled_columns(
    batches: list[Batch], options: TrainOptions
) -> tuple[list[Batch], list[str]]:
    """Of any list of columns, keep those that the corpus fills. The first gives the tags."""
    asked = options.columns
    if not asked:
        return batches, []
    batches = [_with_named_tags(asked[0], batch) for batch in batches]
    columns = _filled_columns(batches, asked, has_lexicon=bool(options.lexicons))
    return list(with_tags_from(columns[0], batches)), columns


def _with_named_tags(column: str, batch: Batch) -> Batch:
    """Take the tags of a corpus of words, tags and lemmas for this column."""
    if not batch.block.layout.has_unnamed_tags or TAG not in batch.columns:
        return batch
    return batch.replace(columns={**batch.columns, column: batch.columns[TAG]})


def _filled_columns(batches: Sequence[Batch], asked: Sequence[str], has_lexicon: bool) -> list[str]:
    """Return the columns that the corpus fills, and say which it does not."""
    name = batches[0].block.name
    if not any(map(len, batches)):
        raise Error.at(name, "no sentences")
    for batch in filter(len, batches):
        if not batch.block.layout.by_name:
            problem = f"it does not name its columns {listed(asked, 'or')}"
            raise Error.at(batch.block.name, f"{problem}; give it headings, or --column one column")
    blank = [column for column in asked if not any(_fills(batch, column) for batch in batches)]
    sparse = [column for column in asked[1:] if column not in blank and _is_sparse(batches, column)]
    if has_lexicon:  # it gives the lemmas that the corpus lacks
        blank, sparse = ([name for name in each if name != LEMMA] for each in (blank, sparse))
    filled = [column for column in asked if column not in blank + sparse]
    if not set(filled) - {LEMMA}:
        tags = [column for column in asked if column != LEMMA]
        raise Error.at(name, f"no word has {listed(tags, 'or')}, and a model needs tags")
    if blank:
        warn(name, f"left out {listed(blank)}, which the corpus leaves blank")
    if sparse:
        warn(name, f"left out {listed(sparse)}, which hardly any word with letters has")
    return filled


def _fills(batch: Batch, column: str) -> bool:
    values = batch.columns.get(column)
    return values is not None and bool(values.emptied(values.equal("_")).sizes.any())


def _is_sparse(batches: Sequence[Batch], column: str) -> bool:
    """Whether every file gives a column to little but punctuation. In FEATS, `_` is a value."""
    n_words: Counter[str] = Counter()
    n_filled: Counter[str] = Counter()
    for batch in batches:
        has_letters, values = is_letter(first_classes(batch.words)), _values(batch, column)
        n_words[batch.block.name] += has_letters.sum()
        n_filled[batch.block.name] += (has_letters & (values.sizes > 0)).sum()
    return n_words.total() > 0 and all(n_filled[k] <= MIN_FILLED * n_words[k] for k in n_words)


def with_tags_from(column: str, batches: Sequence[Batch]) -> Iterator[Batch]:
    """Yield the batches as if they had been read for the tags of this column.

    `_` is a value of FEATS, but not in a file that has no other.
    """
    with_feats = {batch.block.name for batch in batches if _fills(batch, FEATS)}
    for batch in batches:
        layout, columns = batch.block.layout, dict(batch.columns)
        if column != UPOS or not layout.has_unnamed_tags:  # or else that name is only a guess
            layout = layout._replace(conllu_column=column)
        layout = layout._replace(tag=layout.by_name.get(column, layout.tag))
        if batch.block.name not in with_feats:
            columns.pop(FEATS, None)
        columns[TAG] = _values(batch, column)
        yield batch.replace(block=batch.block._replace(layout=layout), columns=columns)


def _values(batch: Batch, column: str) -> Spans:
    return batch.columns[column] if column in batch.columns else Spans.repeated("", len(batch))


def fit_morphology(
    batches: Sequence[Batch],
    model: Model,
    columns: Sequence[str],
    options: TrainOptions,
    progress: Progress,
) -> list[Component]:
    """Train the components for the columns that follow a model's tags, given the gold tags."""
    if not columns:
        return []
    tag_set = model.tag_set
    tags, numbers = tag_set.names, Vocabulary(Spans.of(tag_set.names))
    tag = np.concatenate([batch.tag_ids(numbers, NO_TAG) for batch in batches])
    words = to_nfc(concatenated([batch.words for batch in batches]))
    bounds = joined_bounds(batch.bounds for batch in batches)
    weight = np.repeat(options.sentence_weights(batches), np.diff(bounds))
    values = {name: to_nfc(concatenated([_values(b, name) for b in batches])) for name in columns}

    components: list[Component] = []
    analysis = np.zeros_like(tag)
    if analysed := {name: values[name] for name in (XPOS, FEATS) if name in columns}:
        analyses, analysis = list_analyses(tags, words, tag, analysed, weight)
        n_cells = len(TEMPLATES.agreement) * len(tags) * analyses.n_subtags
        if len(analyses) > MAX_ANALYSES or n_cells > limits.TABLE_CELLS:
            problem = f"{len(analyses):,} different values of {listed(list(analysed))} are too many"
            raise Error.at(batches[0].block.name, f"{problem}; see --column")
        text = AnalysedTokens(words, bounds, tag, analysis, weight)
        analyser = fit_analyser(analyses, text, model.vectors, options.seed, progress)
        components.append(AnalyserComponent(analyser, model=model))
    if LEMMA in columns:
        forms, lemmas = TaggedForms(words, tag, analysis), values[LEMMA]
        lexicon = load_lexicon(options.lexicons, options.read.encoding, tag_set)
        if lexicon and _is_sparse(batches, LEMMA):
            lemmas = with_listed_lemmas(forms, lemmas, lexicon)
        has_lemma = np.flatnonzero((lemmas.sizes > 0) & (tag != NO_TAG))
        if not len(has_lemma):
            raise Error.at(batches[0].block.name, "no word has both a tag and a lemma")
        lemmatizer = fit_lemmatizer(
            forms.at(has_lemma), lemmas[has_lemma], weight[has_lemma], lexicon
        )
        components.append(LemmatizerComponent(lemmatizer, bool(analysed), model=model))
    return components


def check_missing_values(
    batches: Sequence[Batch], columns: Sequence[str], options: TrainOptions
) -> None:
    """Warn of blanks in the columns that follow a model's tags. A lexicon may supply lemmas."""
    for column in columns:
        if column != LEMMA or not options.lexicons:
            _check_column(batches, column)


def _check_column(batches: Sequence[Batch], column: str) -> None:
    """Warn of the first file that leaves a column blank more often than is usual."""
    for _, group in groupby(batches, lambda batch: batch.block.name):
        of_file = [(batch, _values(batch, column).sizes == 0) for batch in group]
        n_lacking = sum(int(is_lacking.sum()) for _, is_lacking in of_file)
        n_words = sum(len(batch) for batch, _ in of_file)
        if n_lacking > USUAL_GAPS * n_words:
            batch, is_lacking = next(each for each in of_file if each[1].any())
            share = f"{n_lacking:,} of {plural(n_words, 'word')}"
            warn(batch.place(is_lacking.argmax()), f"no {column} on {share}, first here")
            return
