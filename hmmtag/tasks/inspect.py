"""Describe a model, or what it holds for one word, as JSON values."""

from typing import Any

import numpy as np

from hmmtag.core.arrays import Array, argsort_descending, bounds_of, normalized
from hmmtag.core.errors import Error
from hmmtag.core.strings.characters import to_nfc
from hmmtag.core.strings.spans import Spans
from hmmtag.models.base import Model
from hmmtag.models.hmm.base import as_hmm
from hmmtag.models.hmm.counts import final_counts, initial_counts, transition_counts
from hmmtag.models.hmm.parameters import with_boundary
from hmmtag.pipeline.pipeline import Pipeline

TYPICAL = 8  # words of each tag
LIKELIEST = 12  # transitions
MAX_CELLS = 100_000  # of an emission table that is shown whole
NEGLIGIBLE = 0.001  # the probability of a tag that a word never had, and is not shown with


def describe(pipeline: Pipeline) -> dict[str, Any]:
    model, metadata = pipeline.model, pipeline.model.metadata
    return {
        "type": model.type,
        "settings": model.settings() | model.details() | metadata.details(),
        "training": {
            "sentences": metadata.sentences,
            "tokens": metadata.tokens,
            "column": metadata.column,
            "unsupervised": metadata.method,
        },
        "credit": metadata.credit,
        "licence": metadata.licence,
        "scheme": metadata.scheme,
        "tokenizer": "learned" if pipeline.learned_tokenizer else "rules",
        "words": len(model.words),
        "tags": model.tags,
        "states": _states(model),
        **_transitions(model),
    } | ({"columns": _columns(pipeline)} if len(pipeline.columns) > 1 else {})


def _columns(pipeline: Pipeline) -> dict[str, Any]:
    """Give for each column what predicts it, its number of values, and the credit for its data."""
    details: dict[str, Any] = {}
    for tagger, following in pipeline.stages:
        metadata = tagger.model.metadata
        terms = {"credit": metadata.credit, "licence": metadata.licence}
        for component in tagger, *following:
            details |= {name: own | terms for name, own in component.details().items()}
    return {name: details[name] for name in pipeline.columns}


def _states(model: Model) -> dict[str, Any]:
    """Give each tag's share of the text, and the words that are frequent in it and rare outside."""
    lexicon = model.lexicon
    shares = normalized(lexicon.tag_counts)
    typicality = lexicon.count**2 / np.maximum(lexicon.frequency[lexicon.word], 1e-300)
    by_tag = np.argsort(lexicon.tag, kind="stable")
    bounds = bounds_of(np.bincount(lexicon.tag, minlength=len(lexicon.tags)))
    states = {}
    for k, tag in enumerate(lexicon.tags):
        entries = by_tag[bounds[k] : bounds[k + 1]]
        typical = lexicon.word[entries[_largest(typicality[entries], TYPICAL)]]
        states[tag] = {"share": float(shares[k]), "words": lexicon.words.spans[typical].tolist()}
    return states


def _transitions(model: Model) -> dict[str, Any]:
    """List the likeliest transitions, and for a model with weights the largest of those too."""
    if not model.has_transitions:
        return {"transitions": []}
    probabilities, weights = model.transition_table(), model.transition_weights()
    names = [*model.label_names, None]
    before, after = np.nonzero(probabilities)

    def largest(key: str, table: Array) -> list[dict[str, Any]]:
        values = table[before, after]
        return [
            {"from": names[before[k]], "to": names[after[k]], key: float(values[k])}
            for k in argsort_descending(values)[:LIKELIEST]
        ]

    found = {"transitions": largest("probability", probabilities)}
    if weights is not None:
        found["transition_weights"] = largest("weight", weights)
    return found


def whole_tables(pipeline: Pipeline, as_counts: bool) -> dict[str, Any]:
    """Give an HMM's first-order tables in the form of a `tables` file: probabilities, or counts."""
    model = as_hmm(pipeline.model)
    if not model:
        raise Error.at(pipeline.name, "it has weights, and only an HMM has such tables")
    if len(model.words) * len(model.tags) > MAX_CELLS:
        raise Error.at(pipeline.name, f"its tables have over {MAX_CELLS:,} cells; see --word")
    words, tags = model.words.sorted()[0].spans, model.tags
    if not as_counts:
        transitions, emissions = model.transition_table(), model.tag_emissions(words)
    elif counts := model.counts:
        pairs, ends = transition_counts(counts), final_counts(counts)
        transitions = with_boundary(initial_counts(counts), pairs, ends)
        emissions = counts.lexicon.rows(counts.words.find(words))
    else:
        raise Error.at(pipeline.name, "it holds probabilities, and no counts; see --tables")

    def by_tag(values: Array) -> dict[str, float]:
        return dict(zip(tags, values.tolist(), strict=True))

    return {
        "start": by_tag(transitions[-1, :-1]),
        "transitions": dict(zip(tags, map(by_tag, transitions[:-1, :-1]), strict=True)),
        **({"final": by_tag(transitions[:-1, -1])} if model.has_end else {}),
        "emissions": {
            tag: dict(zip(words.tolist(), column.tolist(), strict=True))
            for tag, column in zip(tags, emissions.T, strict=True)
        },
    }


def look_up(pipeline: Pipeline, word: str) -> dict[str, Any]:
    """Give a word's tags out of context: its counts, and for an HMM P(word | tag)."""
    model, normalized_word = pipeline.model, to_nfc(Spans.of([word]))
    profile = model.look_up(normalized_word)
    probability = normalized(profile.weight) if profile.weight.any() else profile.weight
    columns = {"probability": probability}
    if profile.is_counted:
        columns["count"] = profile.counts
    if profile.emission is not None:
        columns["emission"] = profile.emission
    tags = {
        model.tags[k]: {name: float(values[k]) for name, values in columns.items()}
        for k in _largest(probability, len(probability))
        if profile.counts[k] or probability[k] >= NEGLIGIBLE
    }
    return {"word": word, "known": bool(model.knows(normalized_word)[0]), "tags": tags}


def _largest(values: Array, n: int) -> Array:
    """Return the places of the largest values that are above 0."""
    places = argsort_descending(values)[:n]
    return places[values[places] > 0]
