"""The kernels that exist for speed agree with the textbook ones, which enumeration checks."""

import numpy as np
import pytest

from hmmtag.core.arrays import bounds_of, ids
from hmmtag.inference import _second_order
from hmmtag.inference._forward_backward import log_totals
from hmmtag.inference._viterbi import best_paths, takes_fast_path
from hmmtag.inference.lattice import Backoff, Candidates, Chain, Lattice


def random_lattice(K, max_candidates, lengths, beam=0.0):
    """Of order 2, with two states for each label. Weights are round, so that many paths tie."""
    rng = np.random.default_rng(K)

    def weights(*shape):
        return rng.choice([0, 0.25, 0.5, 1], shape, p=[0.1, 0.3, 0.3, 0.3])

    label = ids([*range(K + 1), *range(K)])
    shape = len(label), K + 1
    unseen = np.arange(len(label))[:, None]  # the context of a pair that was never seen
    link = np.where(
        rng.random(shape) < 0.5, unseen, len(label) + unseen * (K + 1) + np.arange(K + 1)
    )
    chain = Chain(label, Backoff.of(weights(link.max() + 1, K + 1)), weights(*shape), ids(link))
    rows = [np.sort(rng.permutation(K)[: rng.integers(2, max_candidates + 1)]) for _ in range(50)]
    state = np.concatenate(rows)
    state += (K + 1) * rng.integers(2, size=len(state))
    candidates = Candidates(bounds_of(list(map(len, rows))), ids(state), weights(len(state)))
    return Lattice(
        chain, candidates, ids(rng.integers(50, size=sum(lengths))), bounds_of(lengths), beam
    )


@pytest.mark.parametrize(("K", "max_candidates"), [(4, 3), (17, 8), (17, 10)])
@pytest.mark.parametrize("beam", [0.0, 0.1])
def test_the_fast_viterbi_finds_the_same_paths(K, max_candidates, beam):
    lattice = random_lattice(K, max_candidates, [*range(1, 9)] * 40 + [30, 300, 3000], beam)
    general = lattice.chain._replace(link=np.asfortranarray(lattice.chain.link))
    assert takes_fast_path(lattice) and not takes_fast_path(lattice._replace(chain=general))
    (path, failed), expected = best_paths(lattice), best_paths(lattice._replace(chain=general))
    assert path.tolist() == expected[0].tolist() and failed.tolist() == expected[1].tolist()
    assert (failed < 0).any() and ((failed >= 0).any() or K > 4)


@pytest.mark.parametrize("beam", [0, 0.3])
@pytest.mark.parametrize("K", [4, 13, 31])
def test_the_first_order_viterbi_finds_the_same_paths(K, beam):
    lattice = random_lattice(K, K, [*range(1, 9)] * 40 + [30, 300, 3000], beam)
    label, transition, entry, link = lattice.chain
    # Each state has one context and one entry, whatever the label before it.
    entry, link = (np.broadcast_to(each[:, :1], each.shape) for each in (entry, link))
    fast = lattice._replace(chain=Chain(label, transition, entry, link))
    general = lattice._replace(chain=fast.chain._replace(link=np.asfortranarray(link)))
    assert takes_fast_path(fast) and not takes_fast_path(general)
    (path, failed), expected = best_paths(fast), best_paths(general)
    assert path.tolist() == expected[0].tolist() and failed.tolist() == expected[1].tolist()
    assert (failed < 0).any()


@pytest.mark.parametrize("K", [4, 17, 19, 20, 22, 45])
def test_the_vector_forward_gives_the_same_sums(K, monkeypatch):
    lattice = random_lattice(K, K, [*range(1, 9)] * 10 + [400])
    assert _second_order.is_applicable(lattice)
    (logs, failed), expected = _second_order.log_totals(lattice), log_totals(lattice)
    assert logs == pytest.approx(expected[0], rel=1e-12, abs=1e-12) and np.isfinite(logs).any()
    assert failed.tolist() == expected[1].tolist()
    monkeypatch.setenv("HMMTAG_NO_AVX2", "1")
    assert _second_order.log_totals(lattice)[0].tolist() == logs.tolist()
