"""The constants by which repeated names vote. A model stores them."""

from __future__ import annotations

from typing import NamedTuple

from hmmtag.core.fields import Contents, Fields


class Voting(NamedTuple):
    sure: float = 0.97  # a reading so sure is never outvoted
    least_votes: float = 0.5  # to mark a name that was left out
    longest: int = 8  # words of a name that is sought again

    def save(self) -> Contents:
        return {f"voting.{name}": value for name, value in self._asdict().items()}

    @staticmethod
    def load(fields: Fields) -> Voting:
        return Voting(
            sure=fields.number("voting.sure", 0, 1),
            least_votes=fields.number("voting.least_votes", 0, 1e6),
            longest=fields.whole("voting.longest", 1, 100),
        )
