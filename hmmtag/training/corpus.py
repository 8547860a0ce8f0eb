"""Read a labelled corpus into counts, and say what was read or what seems wrong with it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import NO_TAG, Ids
from hmmtag.core.batch import Batch, Block
from hmmtag.core.characters import folded, intern
from hmmtag.core.errors import Error, plural, quote, warn
from hmmtag.core.layout import Layout
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings import Spans, Vocabulary
from hmmtag.formats.reader import parse
from hmmtag.models.base import About, is_named_column
from hmmtag.models.hmm.counts import Counts
from hmmtag.tokenizer.learned import Evidence
from hmmtag.tokenizer.training import observe

MOST_PARTS = 32  # tables kept apart before they are added


class Counted(NamedTuple):
    """What one batch holds."""

    name: str
    layout: Layout
    sentences: int
    tokens: int
    untagged: int
    first_untagged: str  # its place
    counts: Counts
    evidence: Evidence | None


def number_tags(batch: Batch, tags: Vocabulary) -> Ids:
    found = batch.tag_ids(tags) if len(batch) else np.zeros(0, np.int32)
    if len(tags) > limits.TAGS:
        place = batch.place((found >= limits.TAGS).argmax())
        raise Error(
            f"{place}: more than {limits.TAGS:,} different tags; is --column the right one?"
        )
    return found


def count_batch(batch: Batch) -> Counted:
    words, tags = Vocabulary(), Vocabulary()
    word, tag = intern(batch.words, words), number_tags(batch, tags)
    counts, untagged = (
        Counts.of(words, tags.tolist(), word, tag, batch.bounds),
        np.flatnonzero(tag == NO_TAG),
    )
    first = batch.place(untagged[0]) if len(untagged) else ""
    block = batch.block
    return Counted(
        block.name,
        block.layout,
        batch.n_sentences,
        len(batch),
        len(untagged),
        first,
        counts,
        observe(batch),
    )


def count_block(block: Block) -> Counted:
    return count_batch(parse(block))


@dataclass
class Corpus:
    """The sum of what batches hold."""

    counts: Counts
    evidence: Evidence | None
    about: About
    layouts: list[Layout] = field(default_factory=list)

    @staticmethod
    def of(batches: Iterable[Counted]) -> Corpus:
        counts: list[Counts] = []
        evidence: list[Evidence] = []
        files: dict[str, list[Counted]] = {}
        for part in batches:
            counts.append(part.counts)
            evidence += [part.evidence] if part.evidence else []
            files.setdefault(part.name, []).append(part._replace(counts=counts[0], evidence=None))
            if len(counts) > MOST_PARTS:
                counts = [_sum(counts, part.name)]
                evidence = evidence and [Evidence.sum(evidence)]
        for name, parts in files.items():
            _check_file(name, parts, alone=len(files) == 1)
        every = [part for parts in files.values() for part in parts]
        name, total = next(iter(files)), _sum(counts, every[-1].name)
        if not len(total.number):
            raise Error(f"{name}: no sentences with tags in any of the {len(files)} files")
        _doubt_tags(name, total)
        layouts = [parts[0].layout for parts in files.values()]
        columns = [
            layout.tag.name for layout in layouts if layout.tag and is_named_column(layout.tag.name)
        ]
        sizes = sum(part.sentences for part in every), sum(part.tokens for part in every)
        about = About(*sizes, column=next(iter(columns), None), scheme=total.scheme())
        return Corpus(total, Evidence.sum(evidence) if evidence else None, about, layouts)

    def summary(self) -> str:
        formats = dict.fromkeys(
            f"{layout.format}, column {layout.tag.name}" if layout.tag else layout.format
            for layout in self.layouts
        )
        sizes = (
            (self.about.sentences, "sentence"),
            (self.about.tokens, "word"),
            (len(self.counts.tags), "tag"),
        )
        scheme = f" ({self.about.scheme})" if self.about.scheme else ""
        return f"{'; '.join(formats)}: {', '.join(plural(*size) for size in sizes)}{scheme}"


def _sum(counts: list[Counts], name: str) -> Counts:
    try:
        return Counts.sum(counts)
    except Error as error:
        raise Error(f"{name}: {error}") from None


def _check_file(name: str, parts: list[Counted], alone: bool) -> None:
    tokens, untagged = sum(part.tokens for part in parts), sum(part.untagged for part in parts)
    column = parts[0].layout.tag
    if not tokens and alone:
        raise Error(f"{name}: no sentences")
    if not tokens:
        return warn(name, "no sentences")
    if untagged == tokens:
        which = f"column {column.name}" if column else "the tag column"
        raise Error(f"{name}: {which} is empty; see --column")
    if untagged:
        place = next(part.first_untagged for part in parts if part.untagged)
        share = f"{untagged:,} of {plural(tokens, 'word')} {'has' if untagged == 1 else 'have'}"
        warn(place, f"{share} no tag; the first is here")
    return None


def _doubt_tags(name: str, counts: Counts) -> None:
    tags, lexicon = counts.tags, counts.lexicon()
    if tags == ["_"]:
        raise Error(f"{name}: the tag column is empty; see --column")
    alike, starts = Vocabulary(), folded(Spans.of(tags)).prefix(3)
    echoes = (
        alike.add(starts)[lexicon.tag]
        == alike.add(folded(counts.words.spans).prefix(3))[lexicon.word]
    )
    is_lemma = 2 * (echoes & (starts.sizes[lexicon.tag] > 0)).sum() > len(echoes) > 3
    is_many = len(tags) > max(1.2 * len(counts.words), 5) or len(tags) > max(
        0.3 * len(counts.words), 200
    )
    if is_lemma or is_many:
        which = f"the {len(tags):,} tags, such as {quote(tags[len(tags) // 2])},"
        warn(name, f"{which} look like words; see --column and --word-column")
        return
    if all(re.fullmatch(r"[01]\.\d{4}", tag) for tag in tags):
        warn(name, f"the tags, such as {quote(tags[0])}, look like confidences; see --column")
    spellings: dict[str, str] = {}
    for tag in tags:  # a slip of the hand makes a tag of its own
        simple = unicodedata.normalize("NFKC", tag).casefold().rstrip(".")
        twin = spellings.setdefault(simple, tag)
        if twin != tag and len(simple) > 1:
            warn(name, f"{quote(twin)} and {quote(tag)} count as two tags")
            break
    scheme, spans = counts.scheme(), SpanTags(tags)
    if scheme:
        stray = counts.number[
            (counts.before != NO_TAG) & ~spans.allows(scheme, counts.before, counts.tag)
        ].sum()
        if stray:
            problem = f"{plural(round(stray), 'tag')} out of place in {scheme}"
            warn(name, f"{problem}; the model will not write such sequences")
