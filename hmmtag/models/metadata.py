"""What a model records of its training."""

from __future__ import annotations

from typing import NamedTuple

from hmmtag.core.fields import Contents, Fields, require
from hmmtag.core.layout import is_named_column
from hmmtag.core.schemes import SCHEMES
from hmmtag.models.calibration import Calibration
from hmmtag.models.voting import Voting


class Metadata(NamedTuple):
    """It has no file name and no date, which would make equal models differ."""

    sentences: int = 0
    tokens: int = 0
    column: str | None = None  # the named column of CoNLL-U that held the tags
    scheme: str | None = None
    unnamed: bool = False  # the states were induced
    method: str | None = None  # of `train-unsup`
    credit: str | None = None
    licence: str | None = None
    voting: Voting | None = None  # if the readings of a name vote, within a document
    calibration: Calibration | None = None  # of its confidence

    def details(self) -> Contents:
        """What `inspect` shows beside the settings."""
        has = {"repeated_names": self.voting, "calibrated": self.calibration}
        return {name: True for name, value in has.items() if value}

    def save(self) -> Contents:
        plain = self._replace(voting=None, calibration=None)._asdict()
        contents = {name: value for name, value in plain.items() if value}
        for part in self.voting, self.calibration:
            contents |= part.save() if part else {}
        return contents

    @staticmethod
    def load(fields: Fields) -> Metadata:
        column = fields.text("column")
        require(column is None or is_named_column(column), '"column" names no column')
        return Metadata(
            sentences=int(fields.number("sentences")) if "sentences" in fields else 0,
            tokens=int(fields.number("tokens")) if "tokens" in fields else 0,
            column=column,
            scheme=fields.choice("scheme", SCHEMES) if "scheme" in fields else None,
            unnamed="unnamed" in fields and fields.choice("unnamed", (False, True)),
            method=fields.text("method"),
            credit=fields.text("credit"),
            licence=fields.text("licence"),
            voting=Voting.load(fields) if "voting.longest" in fields else None,
            calibration=Calibration.load(fields) if "calibration.slope" in fields else None,
        )
