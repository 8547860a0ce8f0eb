"""Generate tagged sentences from an HMM."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Array, Floats, Ids, ids
from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error
from hmmtag.models.hmm.base import Hmm

BATCH = 1000  # sentences


def sample(model: Hmm, name: str, n: int, length: int, seed: int) -> Iterator[tuple[Batch, Ids]]:
    """Yield batches and their tags. `length` serves a model whose sentences have no end.

    Words come from the known ones, since an unknown word has no spelling.
    """
    rng, chain, words = np.random.default_rng(seed), model.decoding_chain, model.words.tolist()
    emission, states = model.emissions(model.words.spans)
    can_emit = np.zeros(len(chain.tag), bool)
    can_emit[states[emission > 0]], can_emit[chain.edge] = True, model.has_end

    def distribution(weights: Floats) -> Callable[[], int]:
        outcomes: Array = np.flatnonzero(weights)
        if not len(outcomes):
            raise Error(f"{name}: the model reaches a state that has no way on")
        cumulative = np.cumsum(weights[outcomes])
        return lambda: int(
            outcomes[cumulative[:-1].searchsorted(rng.random() * cumulative[-1], "right")]
        )

    @lru_cache(20_000)
    def next_state(context: int, last_tag: int) -> Callable[[], int]:
        return distribution(chain.arcs(context, last_tag) * can_emit)

    @lru_cache(20_000)
    def next_word(state: int) -> Callable[[], int]:
        return distribution(emission[:, chain.tag[state]] * (states[:, chain.tag[state]] == state))

    for first in range(0, n, BATCH):
        sentences, tags = [], []
        for _ in range(min(BATCH, n - first)):
            context, last_tag, sentence = chain.start, chain.edge, list[str]()
            while model.has_end or len(sentence) < length:
                state = next_state(context, last_tag)()
                if state == chain.edge:
                    break
                if len(sentence) == limits.SENTENCE_WORDS:
                    raise Error(
                        f"{name}: a sentence did not end in {limits.SENTENCE_WORDS:,} words"
                    )
                context, last_tag = int(chain.link[state, last_tag]), int(chain.tag[state])
                sentence.append(words[next_word(state)()])
                tags.append(last_tag)
            sentences.append(sentence)
        yield Batch.of(sentences, name), ids(tags)
