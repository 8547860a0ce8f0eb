"""Count a labelled corpus, check its files, and summarize what was read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import NO_TAG, first_true, totals
from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, plural, quote, warn
from hmmtag.core.layout import Layout
from hmmtag.core.schemes import SpanTags, warn_of_stray_tag
from hmmtag.core.strings.characters import intern
from hmmtag.core.strings.spans import Vocabulary
from hmmtag.models.hmm.counts import Counts
from hmmtag.models.metadata import Metadata
from hmmtag.pipeline.reader import BatchReader
from hmmtag.tokenizer.counts import TokenizerCounts
from hmmtag.training.checks import check_tag_column
from hmmtag.training.tokenizer.counting import count_for_tokenizer
from hmmtag.training.tokenizer.punkt import WordFrequencies

MAX_PARTS = 32  # tables kept apart before they are added


@dataclass
class FileSummary:
    """The size and the tags of what was read from one file."""

    name: str
    layout: Layout
    sentences: int
    tokens: int
    untagged: int
    first_untagged: str | None  # its place
    tags: dict[str, int]  # and the first line that has each

    def add(self, later: FileSummary) -> None:
        self.sentences += later.sentences
        self.tokens += later.tokens
        self.untagged += later.untagged
        self.first_untagged = self.first_untagged or later.first_untagged
        self.tags = later.tags | self.tags


class BatchCounts(NamedTuple):
    """The training counts of one batch."""

    file: FileSummary
    counts: Counts
    tokenizer_counts: TokenizerCounts | None


def count_batch(batch: Batch, weights: Mapping[str, int] = {}) -> BatchCounts:
    """Count a batch. `weights` multiply the counts of the files that they name."""
    words, tags = Vocabulary(), Vocabulary()
    word, tag = intern(batch.words, words), batch.tag_ids(tags)
    if (too_many := first_true(tag >= limits.TAGS)) is not None:
        problem = f"more than {limits.TAGS:,} different tags; is --column the right one?"
        raise Error.at(batch.place(too_many), problem)
    untagged = first_true(tag == NO_TAG)
    # Tags are numbered as they come, so each one's first word is where the maximum reaches it.
    first_words = np.searchsorted(np.maximum.accumulate(tag), np.arange(len(tags)))
    first_lines = batch.block.line + batch.lines(first_words)
    file = FileSummary(
        name=batch.block.name,
        layout=batch.block.layout,
        sentences=batch.n_sentences,
        tokens=len(batch),
        untagged=int((tag == NO_TAG).sum()),
        first_untagged=None if untagged is None else batch.place(untagged),
        tags=dict(zip(tags.tolist(), first_lines.tolist(), strict=True)),
    )
    counts = Counts.of(words, tags.tolist(), word, tag, batch.bounds)
    counts = counts.scaled(weights.get(batch.block.name, 1))
    return BatchCounts(file, counts, count_for_tokenizer(batch, words.spans, word))


def count_block(reader: BatchReader, weights: Mapping[str, int], block: Block) -> BatchCounts:
    return count_batch(reader(block), weights)


class Corpus(NamedTuple):
    """The training counts of a labelled corpus, summed over its batches."""

    name: str  # for messages about all of it
    counts: Counts
    tokenizer_counts: TokenizerCounts | None
    metadata: Metadata
    layouts: list[Layout]  # of its files

    @staticmethod
    def of(parts: Iterable[BatchCounts]) -> Corpus:
        tables: list[Counts] = []
        for_tokenizer: list[TokenizerCounts] = []
        files: dict[str, FileSummary] = {}
        for part in parts:
            last = part.file.name
            if last in files:
                files[last].add(part.file)
            else:
                files[last] = part.file
            tables.append(part.counts)
            if part.tokenizer_counts:
                for_tokenizer.append(part.tokenizer_counts)
            if len(tables) > MAX_PARTS:
                tables = [_sum(tables, last)]
                for_tokenizer = [TokenizerCounts.sum(for_tokenizer)] if for_tokenizer else []

        for file in files.values():
            _check_file(file, is_alone=len(files) == 1)
        _check_unrelated_files(list(files.values()))
        first, counts = next(iter(files)), _sum(tables, last)
        if not len(counts.count):
            raise Error.at(first, f"no sentences with tags in any of the {len(files)} files")
        name = first if len(files) == 1 else f"{first} and {plural(len(files) - 1, 'other file')}"
        check_tag_column(name, counts)
        layouts = [file.layout for file in files.values()]
        columns = (layout.conllu_column for layout in layouts)
        metadata = Metadata(
            sentences=sum(file.sentences for file in files.values()),
            tokens=sum(file.tokens for file in files.values()),
            column=next(filter(None, columns), None),
            scheme=counts.scheme(),
        )
        if metadata.scheme:
            _check_stray_tags(SpanTags(counts.tags, metadata.scheme), files.values())
        tokenizer_counts = TokenizerCounts.sum(for_tokenizer) if for_tokenizer else None
        return Corpus(name, counts, tokenizer_counts, metadata, layouts)

    @property
    def word_frequencies(self) -> WordFrequencies:
        counts, n_words = self.counts, len(self.counts.words)
        is_first = counts.before == counts.boundary
        n_first = totals(counts.word[is_first], counts.count[is_first], n_words)
        return WordFrequencies(counts.words.spans, counts.lexicon.frequency, n_first)

    def summary(self) -> str:
        formats = dict.fromkeys(
            f"{layout.format}, column {layout.tag.name}" if layout.tag else layout.format
            for layout in self.layouts
        )
        metadata, tags = self.metadata, plural(len(self.counts.tags), "tag")
        sizes = f"{plural(metadata.sentences, 'sentence')}, {plural(metadata.tokens, 'word')}"
        scheme = f" ({metadata.scheme})" if metadata.scheme else ""
        return f"{'; '.join(formats)}: {sizes}, {tags}{scheme}"


def _sum(tables: list[Counts], name: str) -> Counts:
    try:
        return Counts.sum(tables)
    except Error as error:
        raise Error.at(name, str(error)) from None


def _check_file(file: FileSummary, is_alone: bool) -> None:
    name, tokens, untagged = file.name, file.tokens, file.untagged
    if not tokens and is_alone:
        raise Error.at(name, "no sentences")
    if not tokens:
        warn(name, "no sentences")
    elif untagged == tokens:
        which = f"column {file.layout.tag.name}" if file.layout.tag else "the tag column"
        raise Error.at(name, f"{which} is empty; see --column")
    elif file.first_untagged:
        share = f"{untagged:,} of {plural(tokens, 'word')} {'has' if untagged == 1 else 'have'}"
        warn(file.first_untagged, f"{share} no tag; the first is here")


def _check_stray_tags(spans: SpanTags, files: Iterable[FileSummary]) -> None:
    strays = {spans.tags[k] for k in spans.strays}
    for file in files:
        if own := strays & file.tags.keys():
            first = min(own, key=file.tags.__getitem__)
            warn_of_stray_tag(f"{file.name}:{file.tags[first]}", first)


def _check_unrelated_files(files: list[FileSummary]) -> None:
    """A folder may hold a list or a README that happens to read as a corpus."""
    n_files = Counter(tag for file in files for tag in file.tags)
    for file in files:
        if len(files) > 2 and file.tags and all(n_files[tag] == 1 for tag in file.tags):
            problem = f"no other file has any of its tags, such as {quote(min(file.tags))}"
            warn(file.name, f"{problem}; is it part of the corpus?")
