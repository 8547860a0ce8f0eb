"""The simulation of a position automaton, in time linear in the text."""

import numpy as np

from libc.stdint cimport uint8_t


def leftmost_longest(
    const int[::1] word_class, const int[::1] bounds, const uint8_t[:, ::1] meets,
    const int[::1] last_bounds, const int[::1] last_states, const int[::1] condition,
    const int[::1] source_bounds, const int[::1] sources, const uint8_t[::1] is_first,
    const int[::1] pattern,
):
    """Return the start, the end and the pattern of each match. No two overlap.

    A search from each start could take quadratic time. So one backward pass finds, for all starts
    at once, the furthest end of a match in which state s takes word t:

        end[t, s] = max(t + 1 if s is a last state, end[t + 1, r] for each r that can follow s)

    That is 0 unless word t meets the condition of s. `last_states` has a row for each class of
    words, with the last states that it meets. Of equally long matches, the earlier pattern wins.
    """
    cdef int n_words = word_class.shape[0], n_states = condition.shape[0]
    cdef int sentence, t, k, j, state, source, own_class, now, later, n_active, n_later, n = 0
    # Two rows take turns, for word t and for word t + 1. A state is active if its end is not 0.
    cdef int[:, ::1] end = np.zeros((2, n_states), np.int32)
    cdef int[:, ::1] active = np.zeros((2, n_states), np.int32)
    found = np.zeros((3, n_words), np.int32)
    cdef int[::1] starts = found[0], ends = found[1], patterns = found[2]
    with nogil:
        for sentence in range(bounds.shape[0] - 1):
            now, later, n_later = 0, 1, 0
            for t in range(bounds[sentence + 1] - 1, bounds[sentence] - 1, -1):
                own_class, n_active = word_class[t], 0
                for k in range(last_bounds[own_class], last_bounds[own_class + 1]):
                    end[now, last_states[k]] = t + 1
                    active[now, n_active] = last_states[k]
                    n_active += 1
                for k in range(n_later):
                    state = active[later, k]
                    for j in range(source_bounds[state], source_bounds[state + 1]):
                        source = sources[j]
                        if meets[own_class, condition[source]]:
                            if not end[now, source]:
                                active[now, n_active] = source
                                n_active += 1
                            end[now, source] = max(end[now, source], end[later, state])
                    end[later, state] = 0

                for k in range(n_active):
                    state = active[now, k]
                    if is_first[state] and end[now, state] >= ends[t]:
                        if end[now, state] > ends[t] or pattern[state] < patterns[t]:
                            ends[t], patterns[t] = end[now, state], pattern[state]
                now, later, n_later = later, now, n_active
            for k in range(n_later):
                end[later, active[later, k]] = 0

        # Take the leftmost match, and go on from its end.
        t = 0
        while t < n_words:
            if ends[t]:
                starts[n], ends[n], patterns[n] = t, ends[t], patterns[t]
                t = ends[n]
                n += 1
            else:
                t += 1
    return tuple(found[:, :n].copy())
