"""What a trainer is given: the user's options, and the corpus."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Ids, ids
from hmmtag.core.batch import Batch
from hmmtag.core.columns import LEMMA, TREEBANK_COLUMNS, UPOS, is_column_list, select_columns
from hmmtag.core.errors import UsageError, quote, warn
from hmmtag.core.options import ReadOptions, ReadRequest, check_choice, check_integer
from hmmtag.formats.reader import Input, inputs_of, rereadable
from hmmtag.models.base import Model
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.tokenizer.tokenizer import Tokenizer
from hmmtag.training.corpus import Corpus
from hmmtag.training.progress import Progress
from hmmtag.vectors.base import WordVectors

SMOOTHINGS = ("interpolated", "laplace", "none")

DevScore = Callable[[Model], float]


@dataclass(frozen=True)
class TrainOptions:
    """The user's options for `train`. What is None takes its default, or that of `update`."""

    read: ReadOptions = field(default_factory=ReadOptions)  # of the corpora
    type: str | None = None
    order: int | None = None
    smoothing: str | None = None
    alpha: float | None = None
    seed: int = 0
    update: Pipeline | None = None
    tokenizer: Tokenizer | None = None  # borrowed from another model
    gazetteers: Sequence[str] = ()
    lexicons: Sequence[str] = ()
    vectors: WordVectors | None = None
    unlabelled: Sequence[Input] = ()
    credit: str | None = None
    licence: str | None = None
    weights: Mapping[str, int] = field(default_factory=dict)  # how many times a file counts
    case_copies: float = 0  # the share of the sentences that come again in each case
    max_size: float | None = None  # in megabytes
    repeated_names: bool = False

    def __post_init__(self) -> None:
        """Check each value. Which of them a type of model takes is for `trainer_for` to say."""
        check_choice("--order", self.order, (1, 2))
        check_choice("--smoothing", self.smoothing, SMOOTHINGS)
        check_integer("--seed", self.seed, 0)
        for weight in self.weights.values():
            check_integer("a weight", weight, 1, limits.WEIGHT)
        for flag, text in ("--credit", self.credit), ("--licence", self.licence):
            if text and re.search("[\ud800-\udfff]", text):
                raise UsageError(f"{flag} is not valid UTF-8")
        if not 0 <= self.case_copies <= 1:
            raise UsageError("--case-copies must be a share from 0 to 1")
        if self.max_size is not None and not self.max_size > 0:
            raise UsageError("--max-size must be a positive number of megabytes")
        if self.columns == (LEMMA,):
            raise UsageError.at("--column", "lemmas need tags; give upos,lemma")
        if self.lexicons and LEMMA not in self.columns:
            raise UsageError("--lexicon is for lemmas; give --column all, or --column upos,lemma")
        if self.columns and self.update:
            raise UsageError("--update adds to one column; for several, train on both corpora")
        if both := set(self.columns) & set(self.feature_columns):
            raise UsageError(f"{min(both)} cannot be in both --column and --feature-columns")

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of a treebank to learn, or none unless `--column` is a list."""
        column = self.read.column
        if not column or not is_column_list(column):
            return ()
        return select_columns(column, TREEBANK_COLUMNS, "--column: a treebank")

    @property
    def feature_columns(self) -> tuple[str, ...]:
        return self.read.feature_columns

    def corpus_request(self) -> ReadRequest:
        """Return the request for the labelled corpora, and for any development set."""
        if self.read.column == LEMMA:
            problem = "lemma alone makes each lemma a tag; for a lemmatizer, give upos,lemma"
            warn("--column", problem)
        columns = self.columns
        default = self.update.model.tag_set.column if self.update else UPOS
        return ReadRequest(
            self.read,
            tagged=True,
            spacing=True,
            ignores_column=bool(columns),
            default_column=columns[0] if columns else default,
            by_name=columns,
        )

    def with_file_weights(self, corpora: Sequence[Input]) -> "TrainOptions":
        """Give a folder's weight to its files, and name each file as the corpora do."""
        if not self.weights:
            return self
        paths = [each for each in inputs_of(corpora) if isinstance(each, str)]
        real_paths = {"<stdin>" if path == "-" else path: os.path.realpath(path) for path in paths}
        known, by_real_path = set(real_paths.values()), {}
        for corpus, weight in self.weights.items():
            for path in map(os.path.realpath, map(str, inputs_of([corpus]))):
                if path not in known:
                    raise UsageError.at("--weight", f"{quote(corpus)} is not one of the corpora")
                by_real_path[path] = weight
        weighted = {name: path for name, path in real_paths.items() if path in by_real_path}
        return replace(self, weights={name: by_real_path[path] for name, path in weighted.items()})

    @property
    def text_request(self) -> ReadRequest:
        """The request for the `unlabelled` text, to which only some read options apply."""
        read = self.read
        options = ReadOptions(encoding=read.encoding, on_error=read.on_error, markup=read.markup)
        return ReadRequest(options)

    def with_rereadable_text(self) -> "TrainOptions":
        return replace(self, unlabelled=rereadable(self.unlabelled, self.text_request))

    def sentence_weights(self, batches: Sequence[Batch]) -> Ids:
        weights = [self.weights.get(batch.block.name, 1) for batch in batches]
        return ids(np.repeat(weights, [batch.n_sentences for batch in batches]))

    def given_tokenizer(self) -> Tokenizer | None:
        """Return the tokenizer that is borrowed now, or that the model to update had borrowed."""
        old = self.update.learned_tokenizer if self.update else None
        return self.tokenizer or (old if old and not old.counts else None)

    def hmm_order(self) -> int:
        old = self.update.model.settings() if self.update else {}
        order = self.order or old.get("order", 2)
        if order == 0 and self.type:  # --type hmm turns Naive Bayes into the default HMM
            return 2
        return int(order)

    def hmm_alpha(self) -> float | None:
        old = self.update.model.settings() if self.update else {}
        smoothing = self.smoothing or old.get("smoothing", "interpolated")
        return alpha_of(smoothing, self.alpha, old.get("alpha", 1.0))


def alpha_of(smoothing: str, given: float | None, default: float) -> float | None:
    """Return what a smoothing adds to each count, or None if it interpolates."""
    if given is not None and smoothing != "laplace":
        raise UsageError("--alpha goes with --smoothing laplace")
    if given is not None and not 1e-100 <= given <= 1e18:
        raise UsageError("--alpha must be a positive number")
    return {"interpolated": None, "none": 0.0, "laplace": given or default}[smoothing]


def check_vectors(vectors: WordVectors | None, has_guesser: bool) -> None:
    if vectors and not has_guesser:
        raise UsageError("--vectors in an HMM needs --smoothing interpolated, which has a guesser")


class TrainingJob(NamedTuple):
    """All that a trainer is given."""

    options: TrainOptions
    corpus: Corpus  # with the counts of the model that it updates, and the new model's metadata
    batches: list[Batch]  # that are not empty; none if the trainer needs only counts
    tokenizer: Tokenizer  # for any raw text
    workers: Workers
    dev_score: DevScore | None
    progress: Progress
