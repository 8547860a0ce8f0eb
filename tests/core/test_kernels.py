"""The compiled helpers for arrays and strings agree with NumPy and with Python's strings."""

import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmtag.core import arrays
from hmmtag.core._arrays import GrowableArray
from hmmtag.core.arrays import bounds_of, ids
from hmmtag.core.keys import tuple_keys
from hmmtag.core.strings.characters import case_folded, classes_of, shapes
from hmmtag.core.strings.spans import Spans, join, join_rows
from hmmtag.linear._weights import add_rows
from hmmtag.tokenizer.words._splits import prior_splits

numbers = st.lists(st.integers(-3, 3), max_size=9)
ragged = st.lists(numbers, max_size=5)
words = st.lists(st.text("aZé好😀.\0", max_size=20), max_size=6)


def flattened(rows):
    return ids([item for row in rows for item in row]), bounds_of([len(row) for row in rows])


@given(numbers, st.integers(-12, 12), st.sampled_from([bool, np.int16, np.int32, float]))
def test_helpers_with_an_equivalent_in_numpy(listed, shift, dtype):
    values = np.array(listed, dtype)
    every = ids(range(-len(values), len(values)))
    assert arrays.roll(values, shift).tolist() == np.roll(values, shift).tolist()
    assert arrays.take(values, every).tolist() == values[every].tolist()
    assert arrays.nonzero(values[::2]).tolist() == np.flatnonzero(values[::2]).tolist()
    assert arrays.is_any(values) == any(listed)


@given(ragged, st.integers(-4, 4))
def test_helpers_for_ragged_arrays(rows, offset):
    values, bounds = flattened(rows)
    assert arrays.sizes_of(bounds).tolist() == list(map(len, rows))
    assert arrays.row_of(bounds).tolist() == [k for k, row in enumerate(rows) for _ in row]

    around = [dict(enumerate(row)).get(k + offset, 9) for row in rows for k in range(len(row))]
    assert arrays.shifted(values, bounds, offset, 9).tolist() == around

    assert arrays.count_in_rows(values > 0, bounds).tolist() == [
        sum(item > 0 for item in row) for row in rows
    ]

    new_bounds, positions = arrays.gather(bounds, np.arange(len(rows))[::-1])
    expected = flattened(rows[::-1])
    assert (values[positions].tolist(), new_bounds.tolist()) == tuple(map(list, expected))


@given(st.lists(st.integers(0, 5)))
def test_distinct_ids_come_in_order_of_first_occurrence(listed):
    distinct, numbers = arrays.distinct_ids(ids(listed), 6)
    assert distinct.tolist() == list(dict.fromkeys(listed))
    assert distinct[numbers].tolist() == listed


@pytest.mark.parametrize("dtype", [np.int8, np.int16])
@pytest.mark.parametrize("width", [8, 16, 24, 40])
def test_rows_of_weights_are_added(width, dtype):
    rng = np.random.default_rng(width)
    weights = rng.integers(-127, 128, (9, width)).astype(dtype)
    rows = rng.integers(-1, 9, (3, 400), np.int32)[:, 50:350]
    sums = np.ones((300, width), np.int16)
    add_rows(weights, rows, sums)
    assert (sums == 1 + (weights[rows] * (rows >= 0)[..., None]).sum(axis=0)).all()


def test_bad_arguments_raise_errors_and_touch_no_memory():
    with pytest.raises(ValueError, match="ascend"):
        arrays.row_of(ids([0, 5, 2]))
    with pytest.raises(IndexError):
        arrays.flags_at(ids([3]), 3)
    with pytest.raises(IndexError):
        arrays.gather(ids([0, 1]), ids([1]))
    with pytest.raises(TypeError, match="uint8"):
        Spans(np.zeros(4), ids([0]), ids([1]))
    with pytest.raises(ValueError, match="expected 2 strings"):
        join(Spans.of("ab"), Spans.of("abc"))


@given(ragged)
def test_a_growable_array_keeps_its_rows(rows):
    grown = GrowableArray(np.zeros((0, 2), np.int32))
    for k, row in enumerate(rows):
        grown.extend(np.array([row, row], np.int64 if k % 2 else np.int32).T)
    assert grown.array.tolist() == [[item, item] for row in rows for item in row]


@given(st.integers(-9, 9), st.lists(st.integers(-(2**31), 2**31 - 1), min_size=1, max_size=4))
def test_the_keys_that_saved_models_hold(first, parts):
    key = first + sum(part * 0x5851F42D4C957F2D**k for k, part in enumerate(parts, 1))
    for head in first, ids([first]):
        assert int(tuple_keys(head, [ids([part]) for part in parts])[0]) % 2**64 == key % 2**64


@given(words, st.integers(1, 4))
def test_spans_are_sliced_as_strings_are(listed, n):
    spans = pickle.loads(pickle.dumps(Spans.of(listed)))
    assert (spans.tolist(), spans.lengths.tolist()) == (listed, list(map(len, listed)))
    assert spans.prefix(n).tolist() == [word[:n] * (len(word) >= n) for word in listed]
    assert spans.suffix(n).tolist() == [word[-n:] * (len(word) >= n) for word in listed]
    assert spans.prefix(-n).tolist() == [word[:-n] for word in listed]
    trimmed = spans.trimmed(arrays.filled(len(spans), n - 1), arrays.filled(len(spans), n))
    assert trimmed.tolist() == [word[n - 1 : -n] for word in listed]


@given(words)
def test_spans_are_combined_as_strings_are(listed):
    spans, backwards = Spans.of(listed), Spans.of(listed[::-1])
    pairs = list(zip(listed, listed[::-1], strict=True))
    assert join(spans, b"+", backwards).tolist() == list(map("+".join, pairs))
    assert spans.equal(backwards).tolist() == [a == b for a, b in pairs]
    assert (spans + backwards).tolist() == listed + listed[::-1]
    assert join_rows(spans, ids([0, len(listed)]), b" ").tolist() == [" ".join(listed)]
    assert case_folded(spans).tolist() == [word.lower() for word in listed]
    even = np.arange(0, len(listed), 2)
    mixed = [pair[k % 2 == 0] for k, pair in enumerate(pairs)]
    assert spans.replaced(even, backwards[even]).tolist() == mixed


def test_shapes():
    found = shapes(Spans.of(["McCoy-2", "", "e\u0301te\u0301’s", "好😀"])).tolist()
    assert found == ["XxXx-d", "", "x'x", "le"]


@given(st.text("Aa1.,-'#@!", max_size=12))
def test_the_prior_splits_as_its_pattern_would(text):
    token = rb"(?:[Xxl]\.){2,}|[#@]?[Xxld]+(?:['_&-][Xxld]+|(?<=d)[.,:/]d+)*|([.!?*=_`'-])\1*|."
    classes = classes_of(text + "\0")
    starts = [match.start() for match in re.finditer(token, classes.tobytes())]
    assert np.flatnonzero(prior_splits(classes)).tolist() == starts
