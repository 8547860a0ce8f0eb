"""Gather evidence from a corpus that records its spacing."""

from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Bytes, Flags, Ids, count_before, flags_at
from hmmtag.core.batch import SPACE, WORD, Batch
from hmmtag.core.characters import composed, plain
from hmmtag.core.strings import Spans, Vocabulary, join, join_rows
from hmmtag.tokenizer.breaks import may_end
from hmmtag.tokenizer.evidence import CONTRACTION, FINAL, FIRST, GAP, INNER, Evidence


class Pieces(NamedTuple):
    """What the text was cut into. A contraction is one piece, and any other word is one too."""

    strings: Spans
    glue: Bytes
    bounds: Ids  # of the sentences
    contractions: Spans  # each one's token and words, between tabs


def observe(batch: Batch) -> Evidence | None:
    if not batch.spacing or not len(batch) or batch.prose:  # raw text shows only our own cuts
        return None
    pieces = _pieces(batch.words, batch.spacing.surface, batch.spacing.glue, batch.bounds)
    ends_chunk = pieces.glue == SPACE
    chunks = _joined(pieces.strings, ends_chunk)
    cut_marks = Spans.of(["", " ", "\t"])[pieces.glue]  # for SPACE, TOKEN and WORD
    analyses = _joined(join(pieces.strings, cut_marks), ends_chunk)
    bounds = count_before(ends_chunk)[pieces.bounds]  # of the sentences, in chunks
    is_final = flags_at(bounds[1:] - 1, len(chunks))
    is_plain = chunks.count(chunks.data == ord(" ")) == 0  # a word may hold a space; a chunk cannot
    gaps = np.flatnonzero(may_end(chunks) & ~is_final & is_plain & np.roll(is_plain, -1))

    facts = Vocabulary()
    found = [
        facts.add(join(Spans.either(is_final, FINAL, INNER), analyses)[is_plain]),
        facts.add(join(FIRST.encode(), chunks[bounds[:-1]])),
        facts.add(join(GAP.encode(), chunks[gaps], b" ", chunks[gaps + 1])),
        facts.add(join(CONTRACTION.encode(), pieces.contractions)),
    ]
    normal = composed(facts.spans).translated(plain)
    return Evidence(join(normal), np.bincount(np.concatenate(found)))


def _pieces(words: Spans, surface: Spans, glue: Bytes, bounds: Ids) -> Pieces:
    glue = glue.copy()
    glue[bounds[1:] - 1] = SPACE
    ends_token = glue != WORD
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
    return Pieces(strings[is_kept], glue[is_kept], count_before(is_kept)[bounds], contractions)


def _joined(strings: Spans, is_last: Flags) -> Spans:
    """Join consecutive strings, up to each last one."""
    return join_rows(strings, np.append(0, np.flatnonzero(is_last) + 1))


def _differ(left: Spans, right: Spans) -> Array:
    both = Vocabulary()
    return np.not_equal(both.add(left), both.add(right))
