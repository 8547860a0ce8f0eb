"""One sense per discourse (Gale and others 1992): in a document, a name has one type.

Each reading of a name votes for its type, with its confidence squared.
"""

import numpy as np

from hmmtag.core._keys import KeyTable
from hmmtag.core.arrays import Array, Flags, Floats, Ids, ids, totals
from hmmtag.core.batch import Batch
from hmmtag.core.keys import tuple_keys
from hmmtag.core.phrases import find_names, runs_of
from hmmtag.core.schemes import OUTSIDE, Entities, SpanTags
from hmmtag.core.strings.characters import UPPER, case_folded, first_classes, to_nfc
from hmmtag.core.strings.spans import Spans, Vocabulary, join
from hmmtag.core.tagging import Tagging
from hmmtag.entities.marking import longest_first, overruled
from hmmtag.models.voting import Voting

PERSON_TYPES = ("per", "pers", "person")  # whose names come again by their first or last word


class _Poll:
    """The votes for each type, for each name in each document."""

    def __init__(
        self, batch: Batch, document: Ids, voters: Entities, sure: Floats, n_types: int
    ) -> None:
        self.bounds, self.document = batch.bounds, document
        self.text = join(case_folded(to_nfc(batch.words)), b" ")
        self.names, self.rows = Vocabulary(self._names(voters)), KeyTable()
        cell = self.rows.add(self._keys(voters)) * n_types + voters.type
        n_rows = len(self.rows) + 1  # the last serves a name without votes
        self.table = totals(cell, sure**2, n_rows * n_types).reshape(n_rows, n_types)

    def votes(self, runs: Entities) -> Floats:
        return self.table[self.rows.find(self._keys(runs))]

    def count(self, runs: Entities, flags: Flags) -> Floats:
        """Return for each run how many of the same name and document are flagged."""
        name = KeyTable().add(self._keys(runs))
        return totals(name, flags)[name]

    def names_from(self, may_open: Flags, longest: int) -> Entities:
        """Return the runs of words that are a name in some document."""
        return find_names(self.text, self.bounds, self.names, longest, np.flatnonzero(may_open))

    def _names(self, runs: Entities) -> Spans:
        return runs_of(self.text, runs.start, runs.end)

    def _keys(self, runs: Entities) -> Array:
        return tuple_keys(self.document[runs.start], [self.names.find(self._names(runs))])


def with_repeated_names(tagging: Tagging, batch: Batch, voting: Voting) -> Tagging:
    """Give doubtful entities the type that wins the vote, and mark the names that were missed."""
    confidence, spans = tagging.confidence, SpanTags(tagging.tag_set.names)
    assert confidence is not None
    entities, document = spans.entities(tagging.tags, batch.bounds), batch.document_of_words()
    entities = entities.at(document[entities.start] >= 0)
    if not len(entities.start):
        return tagging
    sure = entities.least(confidence)
    poll = _Poll(batch, document, *_voters(entities, sure, spans), len(spans.types))

    doubtful = entities.at(sure < voting.sure)
    outvoted = doubtful.at(poll.votes(doubtful).argmax(axis=1) != doubtful.type)
    missed = _missed(poll, batch, spans.role[tagging.tags] == OUTSIDE, confidence, voting)

    changed = Entities.joined([outvoted, missed])
    votes = poll.votes(changed)
    against = np.append(np.zeros(len(outvoted.start)), missed.least(confidence) ** 2)
    share = votes.max(axis=1) / (votes.sum(axis=1) + against)
    new = changed._replace(type=ids(votes.argmax(axis=1)))
    return overruled(tagging, batch.bounds, new, spans.types, share)


def _voters(entities: Entities, sure: Floats, spans: SpanTags) -> tuple[Entities, Floats]:
    """A person's first and last word vote too."""
    is_person = np.array([kind.lower() in PERSON_TYPES for kind in spans.types])[entities.type]
    has_parts = is_person & (entities.end - entities.start > 1)
    start, end, kind = entities.at(has_parts)
    first_words, last_words = Entities(start, start + 1, kind), Entities(end - 1, end, kind)
    voters = Entities.joined([entities, first_words, last_words])
    return voters, np.concatenate([sure, sure[has_parts], sure[has_parts]])


def _missed(
    poll: _Poll, batch: Batch, is_outside: Flags, confidence: Floats, voting: Voting
) -> Entities:
    """Return the capitalised names that the model left out, though not surely.

    The places that surely left one out vote against it, or a single slip would spread.
    """
    found = poll.names_from(is_outside & (first_classes(batch.words) == UPPER), voting.longest)
    left_out = found.at(found.least(is_outside))
    is_sure = left_out.least(confidence) >= voting.sure
    needed = np.maximum(poll.count(left_out, is_sure), voting.least_votes)
    return longest_first(left_out.at(~is_sure & (poll.votes(left_out).max(axis=1) > needed)))
