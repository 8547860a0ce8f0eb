"""Prepare a public corpus of entities for `install`: its types, its size and its tokens."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hmmtag.core.arrays import Array, bounds_of, flags_at
from hmmtag.core.batch import Batch, Block
from hmmtag.core.columns import TAG
from hmmtag.core.layout import Layout
from hmmtag.core.options import RECORD
from hmmtag.core.schemes import SpanTags
from hmmtag.core.strings.characters import first_classes, is_letter
from hmmtag.core.strings.spans import Spans, join, join_rows
from hmmtag.formats.text.prose import RawDocument, read_texts, word_offsets
from hmmtag.pipeline.reader import BatchReader

# These keep training to about a minute and 2 GiB. Each type of entity has four labels.
MAX_WORDS = 1_000_000
MAX_WORDS_BY_TYPES = 7_000_000


def with_types_renamed(batch: Batch, names: Mapping[str, str]) -> Batch:
    """Give the entities IOB2 tags with the new names of their types. Other types are dropped."""
    distinct, tag = batch.columns[TAG].distinct()
    # Some corpora leave out the letter on an entity of one word, as in `-PER`.
    spans = SpanTags(["B" + each if each[:1] == "-" else each for each in distinct.tolist()])
    entities = spans.entities(tag, batch.bounds)
    words, entity = entities.words()
    of_word = np.full(len(batch), -1)
    of_word[words] = entity
    types = Spans.of(names.get(each, "") for each in spans.types)[entities.type]
    return batch.replace(columns={TAG: _tags(of_word, types)})


def _tags(entity: Array, types: Spans) -> Spans:
    """Return IOB2 tags, given each word's entity or -1, and each entity's type."""
    kind = (types + Spans.of([""]))[entity]
    letter = np.where(kind.sizes == 0, 0, np.where(np.diff(entity, prepend=-1) != 0, 1, 2))
    return join(Spans.of(["O", "B-", "I-"])[letter], kind)


def capped(batches: Sequence[Batch], n_types: int) -> list[Batch]:
    """Take sentences at even intervals from a corpus that is too large."""
    share = min(MAX_WORDS, MAX_WORDS_BY_TYPES / n_types) / max(sum(map(len, batches)), 1)
    kept = []
    for batch in batches:
        n_taken = np.floor(np.arange(batch.n_sentences + 1) * share)
        kept.append(batch.subset(np.flatnonzero(np.diff(n_taken)))[0])
    return kept


def in_both_tokenizations(batch: Batch, reader: BatchReader) -> list[str]:
    """Return `json_lines` in which every other sentence is `retokenized`.

    The model will meet both kinds of word: its tokenizer's `de le`, and a tokenized text's `du`.
    """
    lines = json_lines(batch)
    half, _ = batch.subset(np.arange(0, batch.n_sentences, 2))
    lines[::2] = json_lines(retokenized(half, reader))
    return lines


def retokenized(batch: Batch, reader: BatchReader) -> Batch:
    """Return the same sentences and IOB2 entities, in the words of another tokenizer."""
    tags = batch.columns[TAG]
    begins = tags.prefix(1).equal("B")
    entity = np.where(tags.equal("O"), -1, np.cumsum(begins) - 1)
    _, types = tags[begins].partition(b"-")

    spaced = join(batch.words, Spans.from_flags(_is_joined(batch, entity), "", " "))
    texts = [RawDocument("", text, 0) for text in join_rows(spaced, batch.bounds).tolist()]
    block = Block(batch.block.name, 1, 1, b"", Layout(documents=RECORD))
    new = reader.tokenize(read_texts(block, texts))
    offsets = word_offsets(new)
    assert offsets

    starts = bounds_of(list(map(len, spaced.tolist())))  # of the old words, in characters
    sentence = new.document_of_words()
    old = np.searchsorted(starts, starts[batch.firsts][sentence] + offsets.start, "right") - 1
    bounds = new.bounds[new.document_bounds()]
    return replace(new, bounds=bounds, columns={TAG: _tags(entity[old], types)})


def _is_joined(batch: Batch, entity: Array) -> Array:
    """Flag the words that had no space after them, as far as a corpus without spacing shows it.

    That is around a hyphen between words, and after an elision.
    """
    words, has_letter = batch.words, is_letter(first_classes(batch.words))
    goes_on = ~flags_at(batch.lasts, len(batch))
    stays = goes_on & (entity == np.roll(entity, -1))
    is_hyphen = words.equal("-") & stays & np.roll(has_letter, -1) & np.roll(stays & has_letter, 1)
    has_apostrophe = words.suffix(1).equal("'") | words.suffix(1).equal("’")
    return np.asarray(is_hyphen | np.roll(is_hyphen, -1) | (has_letter & has_apostrophe & goes_on))


def json_lines(batch: Batch) -> list[str]:
    """Return each sentence as a line of a corpus in JSON Lines."""
    words, tags = batch.words.tolist(), batch.columns[TAG].tolist()
    return [
        json.dumps({"tokens": words[start:end], "tags": tags[start:end]}, ensure_ascii=False) + "\n"
        for start, end in pairwise(batch.bounds.tolist())
    ]
