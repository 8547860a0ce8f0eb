"""Describe a model, or what it holds for one word, as JSON values."""

from typing import Any

import numpy as np

from hmmtag.core.arrays import Array, Floats, ids, normalized, totals
from hmmtag.core.batch import Batch
from hmmtag.core.characters import composed
from hmmtag.core.strings import Spans
from hmmtag.inference.lattice import EXACT
from hmmtag.models.base import Model
from hmmtag.models.hmm.additive import Additive
from hmmtag.models.hmm.base import Hmm
from hmmtag.models.hmm.interpolated import Interpolated
from hmmtag.models.hmm.tables import Tables
from hmmtag.models.lexicon import Lexicon
from hmmtag.models.loglinear.base import LogLinear

TYPICAL = 8
LIKELIEST = 12


def transitions(model: Model) -> tuple[list[str], Floats]:
    """Return names and P(tag | tag before), with the edge last. For MEMM and CRF that is the
    softmax of the transition scores, which leaves the words out."""
    if isinstance(model, LogLinear):
        table = model.chain.step.dense.copy()
        table[-1, -1] = 0
        table[:, -1] *= model.type == "crf"
        return model.labels, normalized(table)
    if isinstance(model, Tables):
        table = model.transitions.copy()
        table[:, -1] *= model.has_end
        return model.tags, table
    assert isinstance(model, Hmm) and model.counts
    counts = model.counts.bigrams()
    return model.tags, normalized(
        counts if model.order else np.tile(counts.sum(axis=0), (len(counts), 1))
    )


def _lexicon(model: Model) -> Lexicon:
    """Return counts of words and tags; for tables, expected ones in a long text."""
    if isinstance(model, Additive | Interpolated | LogLinear):
        return model.lexicon
    assert isinstance(model, Tables)
    if model.counts:
        return model.counts.lexicon()
    steps = normalized(transitions(model)[1])
    share, visits = steps[-1], np.zeros(len(steps))
    for _ in range(200):
        visits, share = visits + share, share @ steps
    word, tag = np.nonzero(model.emission[:-1])
    return Lexicon.of(
        model.words, model.tags, ids(word), ids(tag), model.emission[word, tag] * visits[tag]
    )


def _largest(values: Array, most: int) -> Array:
    order = np.argsort(-values, kind="stable")[:most]
    return order[values[order] > 0]


def describe(model: Model) -> dict[str, Any]:
    lexicon, (names, table) = _lexicon(model), transitions(model)
    shares = normalized(totals(lexicon.tag, lexicon.count, len(model.tags)))
    # A typical word is frequent in its state, and rare in others.
    typical = lexicon.count**2 / np.maximum(lexicon.frequency[lexicon.word], 1e-300)
    by_tag = np.split(
        np.argsort(lexicon.tag, kind="stable"),
        np.cumsum(np.bincount(lexicon.tag, minlength=len(shares))),
    )
    states = {
        tag: {
            "share": float(share),
            "words": model.words.spans[lexicon.word[own[_largest(typical[own], TYPICAL)]]].tolist(),
        }
        for tag, share, own in zip(model.tags, shares, by_tag, strict=False)
    }
    cells = np.flatnonzero(table) if model.type != "maxent" else ids([])
    likeliest = np.divmod(cells[_largest(table.ravel()[cells], LIKELIEST)], len(table))
    ends = [*names, None]
    about = model.about
    settings = model.settings()
    if isinstance(model, LogLinear):
        settings |= {"features": len(model.linear.features) + len(model.keys)}
        settings |= {
            "gazetteers": len(model.resources.gazetteers),
            "clusters": bool(model.resources.clustered),
        }
    return {
        "type": model.type,
        "settings": settings,
        "training": {
            "sentences": about.sentences,
            "tokens": about.tokens,
            "column": about.column,
            "unsupervised": about.method,
        },
        "credit": about.credit,
        "licence": about.licence,
        "scheme": about.scheme,
        "tokenizer": "learned" if model.segmenter else "rules",
        "words": len(model.words),
        "tags": model.tags,
        "states": states,
        "transitions": [
            {"from": ends[a], "to": ends[b], "probability": float(table[a, b])}
            for a, b in zip(*likeliest, strict=True)
        ],
    }


def look_up(model: Model, word: str) -> dict[str, Any]:
    """Give a word's tags out of context: its counts, and for an HMM P(word | tag)."""
    words, lexicon = composed(Spans.of([word])), _lexicon(model)
    found = model.words.find(words)
    seen = lexicon.rows(found)[0]
    columns = {"probability": seen}
    if not isinstance(model, Tables) or model.counts:
        columns["count"] = seen
    if isinstance(model, Hmm):
        emission, states = model.emissions(words)
        columns["emission"] = (emission * model.shares()[states])[0]
    if isinstance(model, Interpolated):
        columns["probability"] = model.posterior(words, lexicon.find(words), False)[0][0]
    elif isinstance(model, Hmm) and not seen.any():
        columns["probability"] = columns["emission"] * totals(lexicon.tag, lexicon.count, len(seen))
    elif not seen.any():
        batch = Batch.of([[word]])
        batch.features = [Spans.of(["_"])] * len(model.feature_columns)
        _, labels, weights = model.scorer(EXACT)(batch).each_word()
        columns["probability"] = totals(model.output[labels], weights, len(seen))
    if columns["probability"].any():
        columns["probability"] = normalized(columns["probability"])
    tags = {
        model.tags[k]: {name: float(values[k]) for name, values in columns.items()}
        for k in _largest(columns["probability"], len(seen))
        if seen[k] or columns["probability"][k] >= 0.001
    }
    return {"word": word, "known": bool(found[0] >= 0), "tags": tags}
