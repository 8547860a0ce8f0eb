"""The student: an ordinary model that learns from the gold corpus and the silver data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from hmmtag.core.arrays import Ids
from hmmtag.core.batch import Batch
from hmmtag.core.columns import LEMMA, TagSet, is_conllu_column
from hmmtag.core.errors import Error, collect_warnings, replay
from hmmtag.core.options import ReadOptions, ReadRequest
from hmmtag.distillation import silver
from hmmtag.distillation.labels import CorpusLabels, usual_column
from hmmtag.evaluation.development import DevelopmentSet
from hmmtag.formats.base import Format
from hmmtag.formats.reader import Input, read_batches, read_blocks
from hmmtag.formats.registry import FORMATS
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.pipeline.reader import BatchReader
from hmmtag.storage.files import load
from hmmtag.storage.lookup import DEFAULT
from hmmtag.training.corpus import Corpus, count_batch
from hmmtag.training.job import TrainOptions
from hmmtag.training.morphology.columns import with_filled_columns, with_tags_from
from hmmtag.training.progress import Progress
from hmmtag.training.supervised import train_on_batches, trainer_for
from hmmtag.training.tokenizer.trainer import learn_tokenizer, with_raw_text
from hmmtag.vectors.subwords import multilingual_vectors

MIN_GOLD_WEIGHT, MAX_GOLD_WEIGHT = 4, 16  # times that a gold sentence counts, against a silver one


def with_student_defaults(options: TrainOptions, wants_vectors: bool) -> TrainOptions:
    """Default to the most accurate model: a CRF with the bundled vectors."""
    if options.update:
        return options
    if wants_vectors and not options.vectors and options.hmm_alpha() is None:
        options = replace(options, vectors=multilingual_vectors())
    return replace(options, type=options.type or "crf")


class Student(NamedTuple):
    """A model that is yet to be trained, with any gold corpus."""

    options: TrainOptions
    gold: list[Batch]
    columns: list[str]  # those that the gold corpus fills, if `--column` is a list
    corpus: Corpus | None  # the counts of the gold corpus

    @staticmethod
    def of(labelled: Sequence[Input], options: TrainOptions, workers: Workers) -> Student:
        options = options.with_file_weights(labelled)
        if not labelled:
            return Student(options, [], [], None)
        blocks = read_blocks(labelled, _gold_request(options, has_corpus=True))
        gold = list(workers.map(BatchReader(options.given_tokenizer()), blocks))
        gold, columns = with_filled_columns(gold, options)
        return Student(options, list(filter(len, gold)), columns, Corpus.of(map(count_batch, gold)))

    def with_text(self, text: Sequence[Input]) -> tuple[Student, list[Batch]]:
        """Tokenize the text, and give the student the same tokenizer.

        That is settled now, since the silver data shows only our own splits, and so teaches none.
        """
        batches = list(read_batches(text, self._text_request()))
        if not any(map(len, batches)):
            raise Error.at(batches[0].block.name, "no sentences")
        options = self.options
        tokenizer = options.tokenizer or (options.update.tokenizer if options.update else None)
        if not tokenizer and self.corpus:
            tokenizer = learn_tokenizer(self.corpus.tokenizer_counts, self.corpus.word_frequencies)
            if raw := [batch for batch in batches if batch.is_raw]:
                tokenizer = with_raw_text(tokenizer, raw)
        tokenizer = tokenizer or load(DEFAULT).tokenizer
        student = self._replace(options=replace(options, tokenizer=tokenizer))
        return student, list(map(BatchReader(tokenizer).tokenize, batches))

    def _text_request(self) -> ReadRequest:
        """Beside a gold corpus, the options for columns and tags describe that corpus alone."""
        read = self.options.read
        if self.gold:
            text_format = read.format if _names_text_format(read) else None
            read = replace(read, format=text_format, word_column=None, quoting=None)
        return ReadRequest(replace(read, column=None), spacing=True)

    def development_set(self, dev: Input) -> DevelopmentSet:
        request = _gold_request(self.options, has_corpus=bool(self.gold))
        return DevelopmentSet(dev, request, self.options.tokenizer)

    def gold_labels(self) -> tuple[CorpusLabels, Ids]:
        """Return the teacher's labels, and each gold word's. Lemmas are no labels."""
        assert self.corpus
        tags, metadata = self.corpus.counts.tags, self.corpus.metadata
        column, scheme = metadata.column, metadata.scheme
        if not column or not is_conllu_column(column):
            column = usual_column(tags, scheme)
        others = [name for name in self.columns[1:] if name != LEMMA]
        return CorpusLabels.of(self.gold, TagSet(tags, column, scheme), others)

    def train(
        self,
        path: str,
        tag_sets: Sequence[TagSet],
        credit: str,
        workers: Workers,
        dev: DevelopmentSet | None,
        progress: Progress,
    ) -> tuple[Pipeline, Corpus]:
        """Train on the gold corpus, and on the silver data at `path`, which has these columns."""
        with collect_warnings() as warnings:
            labelled_text = self._read_silver(path, tag_sets)
            weights = self._weights(n_silver=sum(map(len, labelled_text)))
            options = replace(self.options, credit=credit, weights=weights)
            batches = [*self.gold, *labelled_text]
            trained = train_on_batches(batches, self.columns, options, workers, dev, progress)
        replay([each for each in warnings if each.file != path])  # such as that it has no lemmas
        return trained

    def _weights(self, n_silver: int) -> dict[str, int]:
        """Make the gold corpus count as much as the silver data, unless the user has weighted it.

        A model of counts gets the minimum, since with more it trusts a few gold words too far.
        """
        weight = MIN_GOLD_WEIGHT
        if self.gold and not trainer_for(self.options).needs_only_counts:
            balanced = n_silver // sum(map(len, self.gold))
            weight = min(max(balanced, MIN_GOLD_WEIGHT), MAX_GOLD_WEIGHT)
        return {batch.block.name: weight for batch in self.gold} | dict(self.options.weights)

    def _read_silver(self, path: str, tag_sets: Sequence[TagSet]) -> list[Batch]:
        first, names = tag_sets[0].column, tuple(each.column for each in tag_sets)
        request = ReadRequest(
            ReadOptions(format=silver.FORMAT),
            tagged=True,
            default_column=first,
            by_name=names if self.columns else (),
        )
        batches = list(read_batches([path], request))
        if self.columns:
            return list(with_tags_from(first, batches))
        # The model names the column of its gold corpus, and not that of the silver file.
        column = self.corpus.metadata.column if self.corpus else None
        return [_with_column_name(batch, column) for batch in batches]


def _with_column_name(batch: Batch, column: str | None) -> Batch:
    layout = batch.block.layout._replace(conllu_column=column)
    return batch.replace(block=batch.block._replace(layout=layout))


def _gold_request(options: TrainOptions, has_corpus: bool) -> ReadRequest:
    """Return the request for a corpus or a development set, less a `--format` of the text."""
    request = options.corpus_request()
    if _names_text_format(options.read) or not has_corpus:
        return request._replace(options=replace(request.options, format=None))
    return request


def _names_text_format(read: ReadOptions) -> bool:
    """Whether `--format` is one without tags, and so can only mean the text."""
    return FORMATS.get(read.format or "", Format()).holds_prose
