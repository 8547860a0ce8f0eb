"""The parts of a teacher that need no PyTorch: its windows, and its decoding of entities."""

from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hmmtag.core.arrays import bounds_of, ids
from hmmtag.core.batch import Batch
from hmmtag.core.columns import TagSet
from hmmtag.core.strings.spans import Spans
from hmmtag.distillation.labels import CorpusLabels
from hmmtag.distillation.windows import split_sentence


@given(st.lists(st.integers(1, 8), min_size=1, max_size=200), st.integers(16, 100))
def test_windows_fit_and_score_each_piece_once(sizes, capacity):
    starts = bounds_of(sizes) + 5
    scored_pieces = []
    for read, scored in split_sentence(starts, capacity):
        assert read.stop - read.start <= capacity
        assert read.start <= scored.start < scored.stop <= read.stop
        assert {read.start, read.stop, scored.start, scored.stop} <= set(starts)
        for context, rest in (
            (scored.start - read.start, scored.start - starts[0]),
            (read.stop - scored.stop, starts[-1] - scored.stop),
        ):
            assert context >= min(rest, capacity // 4 - max(sizes))
        scored_pieces += range(scored.start, scored.stop)
    assert scored_pieces == list(range(starts[0], starts[-1]))


def test_entities_take_the_likeliest_legal_sequence():
    tags = ["B-A", "B-B", "I-A", "I-B", "O"]
    corpus = Batch.of([tags], tag=Spans.of(tags))
    labels, _ = CorpusLabels.of([corpus], TagSet(tags, "misc:NER", "IOB2"), [])

    def is_legal(path):
        pairs = zip(["O", *path], path, strict=False)
        return all(tag[0] != "I" or before[1:] == tag[1:] for before, tag in pairs)

    legal = list(filter(is_legal, product(tags, repeat=4)))
    for scores in np.log(np.random.default_rng(0).dirichlet(np.ones(len(tags)), (20, 4))):
        best = max(legal, key=lambda path: scores[range(4), list(map(tags.index, path))].sum())
        (found,) = labels.decode(scores, ids([0, 4]))
        assert found.values().tolist() == list(best)
