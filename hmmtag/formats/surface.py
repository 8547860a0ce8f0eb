"""Surface forms for the output: the text's own characters, and its multiword tokens."""

import re
from typing import NamedTuple

import numpy as np

from hmmtag.core.arrays import Array, Ids, count_before, ids, nonzero
from hmmtag.core.batch import SPACE, TOKEN, WORD, Batch, Spacing
from hmmtag.core.strings.code_points import SPACED, script_of
from hmmtag.core.strings.spans import Spans, Vocabulary, join, join_rows


def with_surface_forms(batch: Batch, on_one_line: bool = False) -> Batch:
    """Replace the normalized words, which models see, by the characters of the text."""
    if batch.is_altered is None or not batch.spacing:
        return batch
    altered = nonzero(batch.is_altered)
    forms = batch.spacing.surface[altered].mapped(single_line_form if on_one_line else str)
    return batch.replace(words=batch.words.replaced(altered, forms))


def single_line_form(word: str) -> str:
    """Make a word fit a row of cells. A no-break space is part of a number, and stays."""
    return re.sub(r"(?:[^\S\xa0\u202f]|\u200b)+", " ", without_line_wraps(word))


def without_line_wraps(text: str) -> str:
    """Take out the line breaks that stand for no space: after a hyphen, and in Chinese.

    The `>` that opens a line of quoted mail goes too.
    """

    def replacement(wrap: re.Match[str]) -> str:
        before, after = wrap[1], text[wrap.end() : wrap.end() + 1]
        is_unspaced = bool(after) and script_of(after) != SPACED and not before.isascii()
        return before if before in "-‐‑\xad" or is_unspaced else before + wrap[2]

    if "\n" not in text and "\r" not in text:
        return text
    return re.sub(r"(\S)([^\S\r\n]*+[\r\n]\s*+)(?:>[ \t]*+)*+", replacement, text)


class SurfaceTokens(NamedTuple):
    """The tokens that the text shows, such as `didn't` for the words `did` and `n't`.

    Each array but the last two has an entry for each token.
    """

    forms: Spans
    first: Ids  # of its words
    last: Ids
    space_after: Array
    multiword: Array  # the tokens of several words
    bounds: Ids  # of the sentences, in tokens


def tokens_of(batch: Batch) -> SurfaceTokens:
    surface, space_after = batch.spacing or Spacing.apart(batch.words)
    ends_token = space_after != WORD
    last = ids(nonzero(ends_token))
    first = ids(np.hstack([0, last + 1])[:-1])
    multiword = nonzero(first < last)
    start, end = surface.start[first[multiword]], surface.end[last[multiword]]
    multiword_forms = Spans(surface.data, start, end).mapped(single_line_form)
    forms = batch.words[last].replaced(multiword, multiword_forms)
    bounds = count_before(ends_token)[batch.bounds]
    return SurfaceTokens(forms, first, last, space_after[last], multiword, bounds)


def words_as_tokens(batch: Batch) -> SurfaceTokens:
    """Make a token of each word. Words that do not spell their token, as `de le`, get a space."""
    tokens, every = tokens_of(batch), ids(np.arange(len(batch)))
    spelt = join_rows(batch.words, np.hstack([tokens.first, len(batch)]))
    forms = Vocabulary()
    is_spelt = forms.add(spelt) == forms.add(tokens.forms)
    space_after = np.where(is_spelt, TOKEN, SPACE).repeat(tokens.last - tokens.first + 1)
    space_after[tokens.last] = tokens.space_after
    return SurfaceTokens(batch.words, every, every, space_after, every[:0], batch.bounds)


def in_running_text(batch: Batch) -> Spans:
    """Return where each word stands in a text: its own, or one with a sentence on each line."""
    if batch.prose and batch.spacing:
        return batch.spacing.surface
    tokens = tokens_of(batch)
    after = np.where(tokens.space_after == SPACE, 1, 0)
    after[tokens.bounds[1:] - 1] = 2
    text = join(tokens.forms, Spans.of(["", " ", "\n"])[after])
    laid_out = Spans(text.data, text.start, text.start + tokens.forms.sizes)
    return laid_out[np.repeat(np.arange(len(after)), tokens.last - tokens.first + 1)]
