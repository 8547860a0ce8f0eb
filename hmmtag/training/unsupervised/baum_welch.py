"""Baum-Welch: expectation-maximisation for a first-order HMM (Baum and others 1970).

The names are those of Rabiner (1989). inference/_dense.pxd has the forward-backward pass.
"""

from collections.abc import Callable, Iterator

from hmmtag.core.arrays import Flags
from hmmtag.models.hmm.parameters import (
    CountTables,
    Parameters,
    estimate_emissions,
    estimate_initial,
    estimate_transitions,
)
from hmmtag.training.unsupervised.counting import count_all_paths
from hmmtag.training.unsupervised.text import ShardedText

MStep = Callable[[Parameters, CountTables], Parameters]


def baum_welch(
    parameters: Parameters, text: ShardedText, maximise: MStep
) -> Iterator[tuple[Parameters, float]]:
    """Alternate the two steps (Dempster and others 1977), for as long as the caller asks.

    Each iteration yields new parameters, and the text's log likelihood under the old ones. In
    plain EM `maximise` is `m_step`, and the likelihood times the prior never falls.
    """
    while True:
        expected, log_likelihood = e_step(parameters, text)
        parameters = maximise(parameters, expected)
        yield parameters, log_likelihood


def e_step(parameters: Parameters, text: ShardedText) -> tuple[CountTables, float]:
    """Count every path by its probability given the words (Rabiner 1989).

        gamma[t, j] = P(tag j at t | words)              = alpha[t, j] * beta[t, j] / P(words)
        xi[t, i, j] = P(i at t - 1, and j at t | words)
                    = alpha[t - 1, i] * a[i, j] * b[j, word t] * beta[t, j] / P(words)

        C(start, j) = sum over sentences of gamma[first, j]
        C(i, j)     = sum over sentences and t of xi[t, i, j]
        C(j, end)   = sum over sentences of gamma[last, j]
        C(w, j)     = sum of gamma[t, j] wherever word t is w

    Returns those expected counts, and the log likelihood of the text. The work is that of
    `forward_backward` in inference/_dense.pxd, once a sentence. Its beta is already divided by
    P(words), and its xi[t] is Rabiner's xi[t - 1].
    """
    total = count_all_paths(parameters, text)
    K = len(parameters.initial)
    expected = CountTables(total.initial, total.transition, total.final, total.emission[:, :K])
    return expected, total.log_likelihood


def m_step(
    expected: CountTables, pseudocount: float, has_end: bool = True, allowed: Flags | None = None
) -> Parameters:
    """Re-estimate the tables as if the expected counts had been seen (Rabiner 1989).

        initial[j]       = (C(start, j) + pseudocount) / sum over j of the same
        transition[i, j] = (C(i, j) + pseudocount)     / sum over j, and the end, of the same
        final[i]         = (C(i, end) + pseudocount)   / that sum too
        emission[w, j]   = (C(w, j) + pseudocount)     / sum over w of the same

    All unknown words together are one more w. A word that is not `allowed` for a tag gets 0, and
    is left out of its sum; so is the end, without `has_end`. Rabiner has no pseudocount and no end.
    """
    initial = estimate_initial(expected.initial, pseudocount)
    final_counts = expected.final if has_end else None
    transition, final = estimate_transitions(expected.transition, final_counts, pseudocount)
    emission = estimate_emissions(expected.emission, pseudocount, allowed)
    return Parameters(initial, transition, final, emission)
