"""Turn sentences into an encoder's input: windows of subword pieces, grouped into minibatches."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hmmtag.core.arrays import Ids, bounds_of, gather, ids, row_of
from hmmtag.core.batch import Batch
from hmmtag.core.strings.characters import intern, to_nfc
from hmmtag.core.strings.spans import Vocabulary

MAX_WORD_PIECES = 8  # the rest of a URL says no more
CONTEXT = -1  # in place of a word's number, for a piece that is not scored


class Window(NamedTuple):
    """A sentence, or as much of one as the encoder can read at once."""

    pieces: Ids
    word: Ids  # of each piece: the word of the batch that it scores, or CONTEXT


class Windower:
    """A splitter of sentences into windows of at most `size` pieces, special ones included.

    A word is scored by all of its pieces, or with `first_piece_only` by the first, which is how
    published token classifiers are trained. `tokenizer` is one of transformers.
    """

    def __init__(self, tokenizer: Any, size: int, first_piece_only: bool) -> None:
        self.tokenizer, self.first_piece_only = tokenizer, first_piece_only
        example = tokenizer(["a"], is_split_into_words=True)
        own = [k for k, word in enumerate(example.word_ids()) if word is not None]
        self.opening = ids(example["input_ids"][: own[0]])
        self.closing = ids(example["input_ids"][own[-1] + 1 :])
        self.capacity = size - len(self.opening) - len(self.closing)

    def windows(self, batch: Batch, first_word: int = 0) -> Iterator[Window]:
        """Yield windows that score each word once. The words are numbered from `first_word`."""
        starts, pieces = self._pieces(batch)
        word = row_of(starts) + first_word
        if self.first_piece_only:
            word[np.diff(word, prepend=-1) == 0] = CONTEXT
        for first, last in pairwise(batch.bounds):
            for read, scored in split_sentence(starts[first : last + 1], self.capacity):
                padding = (
                    len(self.opening) + scored.start - read.start,
                    read.stop - scored.stop + len(self.closing),
                )
                yield Window(
                    pieces=np.concatenate([self.opening, pieces[read], self.closing]),
                    word=np.pad(word[scored], padding, constant_values=CONTEXT),
                )

    def _pieces(self, batch: Batch) -> tuple[Ids, Ids]:
        """Return the bounds of each word's pieces, and the pieces. Each word has at least one."""
        types = Vocabulary()
        word_type = intern(batch.words, types)
        encoded = self.tokenizer(
            [[word] for word in to_nfc(types.spans).tolist()],
            is_split_into_words=True,
            add_special_tokens=False,
            truncation=True,
            max_length=max(1, min(MAX_WORD_PIECES, self.capacity // 2)),
        )
        # A tokenizer may drop a whole word, such as a zero-width space.
        by_type = [each or [self.tokenizer.unk_token_id or 0] for each in encoded["input_ids"]]
        starts, places = gather(bounds_of(list(map(len, by_type))), word_type)
        return starts, ids(np.concatenate(by_type))[places]


def split_sentence(starts: Ids, capacity: int) -> Iterator[tuple[slice, slice]]:
    """Yield the pieces that each window reads, and those among them that it scores.

    `starts` are the bounds of the words' pieces. A sentence that is too long for one window has
    overlapping ones. Each scores about its middle half, so that every word has context.
    """
    if starts[-1] - starts[0] <= capacity:
        yield slice(starts[0], starts[-1]), slice(starts[0], starts[-1])
        return
    first = 0
    while first < len(starts) - 1:
        last = int(np.searchsorted(starts, starts[first] + capacity // 2, "right")) - 1
        low = starts[np.searchsorted(starts, starts[first] - capacity // 4)]
        high = starts[np.searchsorted(starts, low + capacity, "right") - 1]
        yield slice(low, high), slice(starts[first], starts[last])
        first = last


def minibatches(windows: Sequence[Window], size: int) -> list[list[Window]]:
    """Group windows of like length, so that little of a minibatch's `size` pieces is padding."""
    groups: list[list[Window]] = []
    for window in sorted(windows, key=lambda window: len(window.pieces)):
        if not groups or (len(groups[-1]) + 1) * len(window.pieces) > size:
            groups.append([])
        groups[-1].append(window)
    return groups
