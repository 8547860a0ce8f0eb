"""Gather evidence from the sentences of a corpus that show their spacing."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, count_before, flags_at, gather
from hmmtag.core.batch import SPACE, WORD, Batch
from hmmtag.core.strings.spans import Spans, Vocabulary, join, join_rows
from hmmtag.tokenizer.evidence import CHOICE, CONTRACTION, FINAL, FIRST, GAP, INNER
from hmmtag.tokenizer.sentences.breaks import may_end
from hmmtag.tokenizer.words.contractions import neighbours
from hmmtag.training.tokenizer.alignment import Shown


class Pieces(NamedTuple):
    """What the text was cut into. A contraction is one piece, and any other word is one too."""

    strings: Spans
    space_after: Bytes
    bounds: Ids  # of the sentences
    is_contraction: Flags
    contractions: Spans  # each one's token and words, between tabs


def observe_spacing(batch: Batch, shown: Shown, is_unspaced: Flags) -> dict[str, Spans]:
    """A sentence in a script without spaces would be one chunk, so it is left out."""
    is_spaced = np.diff(count_before(is_unspaced)[batch.bounds]) == 0
    bounds, at = gather(batch.bounds, np.flatnonzero(shown.sentences & is_spaced))
    if not len(at):
        return {}
    pieces = _pieces(
        batch.words[at], shown.spacing.surface[at], shown.spacing.space_after[at], bounds
    )
    ends_chunk = pieces.space_after == SPACE
    chunks = _joined(pieces.strings, ends_chunk)
    cut_marks = Spans.of(["", " ", "\t"])[pieces.space_after]  # for SPACE, TOKEN and WORD
    analyses = _joined(join(pieces.strings, cut_marks), ends_chunk)
    bounds = count_before(ends_chunk)[pieces.bounds]  # of the sentences, in chunks
    is_final = flags_at(bounds[1:] - 1, len(chunks))
    is_plain = chunks.count(chunks.data == ord(" ")) == 0  # a word may hold a space; a chunk cannot
    gaps = np.flatnonzero(may_end(chunks) & ~is_final & is_plain & np.roll(is_plain, -1))
    return {
        INNER: analyses[is_plain & ~is_final],
        FINAL: analyses[is_plain & is_final],
        FIRST: chunks[bounds[:-1]],
        GAP: join(chunks[gaps], b" ", chunks[gaps + 1]),
        CONTRACTION: pieces.contractions,
        CHOICE: _choices(pieces, chunks, is_final),
    }


def _choices(pieces: Pieces, chunks: Spans, is_final: Flags) -> Spans:
    """Find the chunks that are a contraction in one place, and one word in another."""
    is_expanded = pieces.is_contraction[pieces.space_after == SPACE]
    number = Vocabulary(pieces.strings[pieces.is_contraction]).find(chunks)
    is_whole = (number >= 0) & ~is_expanded
    at = np.flatnonzero(np.isin(number, number[is_whole]))
    before, after = neighbours(chunks, at, is_final)
    label = Spans.from_flags(is_expanded[at], "1\t", "0\t")
    return join(label, before, b"\t", chunks[at], b"\t", after)


def _pieces(words: Spans, surface: Spans, space_after: Bytes, bounds: Ids) -> Pieces:
    space_after = space_after.copy()
    space_after[bounds[1:] - 1] = SPACE
    ends_token = space_after != WORD
    token = count_before(ends_token)[:-1]  # of each word
    written, spelt_out = surface[ends_token], _joined(words, ends_token)

    multiword = np.flatnonzero(np.bincount(token) > 1)
    is_contraction = flags_at(
        multiword[_differ(written[multiword], spelt_out[multiword])], len(written)
    )
    expansions = _joined(join(b"\t", words), ends_token)
    contractions = join(written[is_contraction], expansions[is_contraction])

    # The last word of a contraction stands for all of it.
    is_kept = ends_token | ~is_contraction[token]
    stand_ins = np.flatnonzero(ends_token & is_contraction[token])
    strings = words.replaced(stand_ins, surface[stand_ins])
    return Pieces(
        strings=strings[is_kept],
        space_after=space_after[is_kept],
        bounds=count_before(is_kept)[bounds],
        is_contraction=is_contraction[token][is_kept],
        contractions=contractions,
    )


def _joined(strings: Spans, is_last: Flags) -> Spans:
    """Join consecutive strings, up to each last one."""
    return join_rows(strings, np.append(0, np.flatnonzero(is_last) + 1))


def _differ(left: Spans, right: Spans) -> Array:
    both = Vocabulary()
    return np.not_equal(both.add(left), both.add(right))
