"""The compiled tables and loops agree with Python's own."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import ids, take
from hmmtag.core.keys import tuple_keys
from hmmtag.core.strings.spans import Spans, Vocabulary, numerals

# They differ only at their ends, which straddle the bytes and the length that a slot holds.
strings = st.builds(
    lambda n, end: "a" * n + end,
    st.sampled_from([0, 6, 7, 8, 9, 10, 11, 18, 254, 255, 256]),
    st.text("abé\0", max_size=3),
)
keys = st.one_of(st.integers(-40, 40), st.integers(-(2**63), 2**63 - 1))


def numbered(added, sought):
    number = {each: k for k, each in enumerate(dict.fromkeys(added))}
    return [number[each] for each in added], [number.get(each, -1) for each in sought]


@given(st.lists(strings, max_size=99), st.lists(strings))
def test_a_vocabulary_numbers_strings_as_a_dictionary_would(added, sought):
    table = Vocabulary()
    found = table.add(Spans.of(added)).tolist(), table.find(Spans.of(sought)).tolist()
    assert found == numbered(added, sought)


@given(st.lists(keys, max_size=99), st.lists(keys))
def test_a_key_table_numbers_keys_as_a_dictionary_would(added, sought):
    table = KeyTable()
    numbers = table.add(np.array(added, np.int64)).tolist()
    copy = pickle.loads(pickle.dumps(table))
    assert (numbers, copy.find(np.array(sought, np.int64)).tolist()) == numbered(added, sought)


def test_a_key_table_finds_all_of_many_keys():
    table, sought = KeyTable(np.arange(0, 30_000, 3)), np.arange(30_000)
    assert (table.find(sought) == np.where(sought % 3, -1, sought // 3)).all()


def test_a_key_table_finds_many_tuples():
    first, second = np.random.default_rng(0).integers(-1, 40, (2, 3000), np.int32)
    table = KeyTable(tuple_keys(1, [first[:700], second[:700]]))
    tuples = [(0, [first, second]), (1, [first, second])]
    expected = [table.find(tuple_keys(*each)).tolist() for each in tuples]
    assert table.find_tuples(tuples, 3000).tolist() == expected
    assert max(expected[0]) == -1 and min(expected[1][:700]) == 0


@given(st.lists(st.one_of(st.integers(0, 101), st.integers(0, 2**63 - 1))))
def test_numerals(numbers):
    assert numerals(np.array(numbers, np.int64)).tolist() == list(map(str, numbers))


def test_take_counts_back_and_checks_its_indices():
    values = ids([5, 6, 7])
    assert take(values, ids([2, -1, -3, 0])).tolist() == [7, 7, 5, 5]
    for place in 3, -4:
        with pytest.raises(IndexError):
            take(values, ids([0, place]))
