"""Label consistency, or one sense per discourse (Gale and others 1992).

In a document, a name has one type. Each mention votes for its type, with its confidence squared.
"""

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Flags, Floats, Ids, ids, is_any, nonzero, take, totals
from hmmtag.core.batch import Batch
from hmmtag.core.columns import Prediction
from hmmtag.core.keys import tuple_keys
from hmmtag.core.phrases import find_names, runs_of
from hmmtag.core.schemes import NO_ENTITIES, OUTSIDE, Entities, SpanTags
from hmmtag.core.strings.characters import UPPER, case_folded, first_classes, to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.entities.spans import are_people, longest_first, with_entities
from hmmtag.models.metadata import Voting


class _Votes:
    """The votes for each type, for each name in each document."""

    def __init__(
        self, batch: Batch, document: Ids, voters: Entities, confidence: Floats, n_types: int
    ) -> None:
        self.bounds, self.document = batch.bounds, document
        self.text = join(case_folded(to_nfc(batch.words)), b" ")
        self.names, self.rows = Vocabulary(self._names(voters)), KeyTable()
        cell = self.rows.add(self._keys(voters)) * n_types + voters.type
        n_rows = len(self.rows) + 1  # the last serves a name without votes
        self.table = totals(cell, confidence**2, n_rows * n_types).reshape(n_rows, n_types)

    def of(self, runs: Entities) -> Floats:
        return self.table[self.rows.find(self._keys(runs))]

    def count(self, runs: Entities, flags: Flags) -> Floats:
        """Return for each run how many of the same name and document are flagged."""
        name = KeyTable().add(self._keys(runs))
        return totals(name, flags)[name]

    def names_from(self, may_start: Flags, max_words: int) -> Entities:
        """Return the runs of words that are a name in some document."""
        return find_names(self.text, self.bounds, self.names, max_words, nonzero(may_start))

    def _names(self, runs: Entities) -> Spans:
        return runs_of(self.text, runs.start, runs.end)

    def _keys(self, runs: Entities) -> Array:
        return tuple_keys(self.document[runs.start], [self.names.find(self._names(runs))])


def with_consistent_labels(
    prediction: Prediction, batch: Batch, voting: Voting, may_be_title: Flags
) -> Prediction:
    """Give uncertain entities the type that wins the vote, and add the missed mentions."""
    confidence, spans = prediction.confidence, prediction.tag_set.spans()
    assert confidence is not None
    if not is_any(confidence < voting.threshold):
        return prediction
    entities, document = spans.entities(prediction.tags, batch.bounds), batch.document_of_words()
    entities = entities.at(document[entities.start] >= 0)
    if not len(entities.start):
        return prediction
    entity_confidence = entities.minimum(confidence)
    voters, weight = _voters(entities, entity_confidence, spans)
    may_vote = ~may_be_title[voters.start] | (voters.end - voters.start > 1)
    votes = _Votes(batch, document, voters.at(may_vote), weight[may_vote], len(spans.types))

    uncertain = entities.at(entity_confidence < voting.threshold)
    by_type = votes.of(uncertain)
    outvoted = uncertain.at(by_type.any(axis=1) & (by_type.argmax(axis=1) != uncertain.type))
    is_outside = take(spans.role, prediction.tags) == OUTSIDE
    missed = _missed(votes, batch, is_outside, confidence, voting)
    if not len(outvoted.start) and not len(missed.start):
        return prediction

    changed = Entities.joined([outvoted, missed])
    by_type = votes.of(changed)
    against = np.append(np.zeros(len(outvoted.start)), missed.minimum(confidence) ** 2)
    share = by_type.max(axis=1) / (by_type.sum(axis=1) + against)
    new = changed._replace(type=ids(by_type.argmax(axis=1)))
    return with_entities(prediction, batch.bounds, new, spans.types, share)


def _voters(entities: Entities, confidence: Floats, spans: SpanTags) -> tuple[Entities, Floats]:
    """Return the spans that vote, and their confidence. A person's first and last word do too."""
    has_parts = are_people(spans)[entities.type] & (entities.end - entities.start > 1)
    start, end, kind = entities.at(has_parts)
    first_words, last_words = Entities(start, start + 1, kind), Entities(end - 1, end, kind)
    voters = Entities.joined([entities, first_words, last_words])
    return voters, np.concatenate([confidence, confidence[has_parts], confidence[has_parts]])


def _missed(
    votes: _Votes, batch: Batch, is_outside: Flags, confidence: Floats, voting: Voting
) -> Entities:
    """Return the capitalised names that the model tagged as outside, with low confidence.

    Mentions that are confidently outside vote against a name, or a single error would spread.
    """
    if not is_any(is_outside & (confidence < voting.threshold)):
        return NO_ENTITIES
    found = votes.names_from(is_outside & (first_classes(batch.words) == UPPER), voting.max_words)
    outside = found.at(found.minimum(is_outside))
    if not len(outside.start):
        return outside
    is_confident = outside.minimum(confidence) >= voting.threshold
    needed = np.maximum(votes.count(outside, is_confident), voting.min_votes)
    return longest_first(outside.at(~is_confident & (votes.of(outside).max(axis=1) > needed)))
