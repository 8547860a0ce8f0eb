"""The sources of entities that are merged with a model's: gazetteers, patterns and other models."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, islice
from typing import NamedTuple

import numpy as np

from hmmtag.core import limits
from hmmtag.core.arrays import Ids
from hmmtag.core.batch import Batch, Block
from hmmtag.core.columns import ENTITY
from hmmtag.core.errors import Error, UsageError, collect_warnings, quote
from hmmtag.core.layout import Layout
from hmmtag.core.options import RECORD
from hmmtag.core.strings.spans import Spans, join_rows
from hmmtag.entities.gazetteer import Gazetteer
from hmmtag.entities.merging import FoundEntities
from hmmtag.formats.lists import read_lines, read_names
from hmmtag.formats.text.prose import RawDocument, read_texts
from hmmtag.patterns.attributes import columns_for, predicted_values
from hmmtag.patterns.rules import Rules, parse_rules
from hmmtag.pipeline.component import Component
from hmmtag.pipeline.reader import BatchReader

NAMES_AT_ONCE = 1 << 16


class EntitySource(ABC):
    """Something that finds entities in a batch."""

    @property
    def requires(self) -> tuple[str, ...]:
        """The predicted columns that it reads."""
        return ()

    @abstractmethod
    def find(self, batch: Batch, bounds: Ids) -> FoundEntities:
        """Return entities within `bounds`, which are the sentences split at wide gaps."""


@dataclass(frozen=True, eq=False)
class GazetteerSource(EntitySource):
    """The names of `--gazetteer`."""

    gazetteer: Gazetteer

    def find(self, batch: Batch, bounds: Ids) -> FoundEntities:
        return FoundEntities.certain(self.gazetteer.find(batch, bounds), self.gazetteer.types)


@dataclass(frozen=True, eq=False)
class PatternSource(EntitySource):
    """The matches of one rule file."""

    rules: Rules
    columns: dict[str, str]  # of its attributes

    @property
    def requires(self) -> tuple[str, ...]:
        return tuple(self.columns.values())

    def find(self, batch: Batch, bounds: Ids) -> FoundEntities:
        found = self.rules.matcher.find(predicted_values(batch, self.columns), bounds)
        return FoundEntities.certain(found, self.rules.types)


@dataclass(frozen=True, eq=False)
class ModelSource(EntitySource):
    """A further model of entities: its tagger, and the components that revise its answer."""

    components: Sequence[Component]

    def find(self, batch: Batch, bounds: Ids) -> FoundEntities:
        for component in self.components:
            if component.applies_to(batch):
                batch = batch.with_predictions(*component.predict(batch, [ENTITY]))
        return FoundEntities.of(batch.predictions[ENTITY], batch.bounds)


class RuleFile(NamedTuple):
    """A value of `--patterns`."""

    path: str
    is_bundled: bool


class EntitySources(NamedTuple):
    """The sources that a user adds: those that beat the models, and those that the models beat."""

    stronger: tuple[EntitySource, ...] = ()
    weaker: tuple[EntitySource, ...] = ()
    gazetteer: Gazetteer | None = None  # which is the first of the stronger


def load_sources(
    gazetteers: Sequence[tuple[str, str]],
    rule_files: Sequence[RuleFile],
    reader: BatchReader,
    columns: Sequence[str],
    encoding: str | None = None,
) -> EntitySources:
    """Read (type, file) pairs and rule files, for a pipeline with this reader and these columns."""
    gazetteer = _load_gazetteer(gazetteers, reader, encoding) if gazetteers else None
    stronger: list[EntitySource] = [GazetteerSource(gazetteer)] if gazetteer else []
    weaker: list[EntitySource] = []
    for path, is_bundled in rule_files:
        rules = parse_rules(read_lines(path, None if is_bundled else encoding), path)
        source = PatternSource(rules, columns_for(rules.matcher.attributes, columns, path))
        (weaker if is_bundled else stronger).append(source)
    return EntitySources(tuple(stronger), tuple(weaker), gazetteer)


def _load_gazetteer(
    lists: Sequence[tuple[str, str]], reader: BatchReader, encoding: str | None
) -> Gazetteer:
    """A name is indexed as it is written, and as tokenized if that may add a space to it."""
    gazetteer = Gazetteer()
    for kind, path in lists:
        if not kind.isprintable() or kind.split() != [kind]:
            raise UsageError.at("--gazetteer", f"the type {quote(kind)} is not one word")
        names = read_names(path, encoding)
        while some := list(islice(names, NAMES_AT_ONCE)):
            _check_sizes(some, path)
            gazetteer.add(Spans.of(some) + _tokenized(some, path, reader), kind)
    return gazetteer


def _check_sizes(names: list[str], path: str) -> None:
    for name in names:
        if len(name) > limits.NAME_WORDS and (
            name.count(" ") >= limits.NAME_WORDS or len(name.encode()) > limits.WORD_BYTES
        ):
            limit = f"{limits.NAME_WORDS} words or {limits.WORD_BYTES >> 10} KiB"
            raise Error.at(path, f"the name {quote(name)} has over {limit}; give one on each line")


def _tokenized(names: list[str], path: str, reader: BatchReader) -> Spans:
    """Return the names that have punctuation or a multiword token, with a space after each word."""
    is_chosen = np.array([not name.replace(" ", "").isalpha() for name in names])
    if multiword := reader.tokenizer.multiword:
        strings = Spans.of(" ".join(names).split(" "))
        may_expand = multiword.words_of(strings, reader.tokenizer.knows).sizes > 0
        owner = np.repeat(range(len(names)), [name.count(" ") + 1 for name in names])
        is_chosen[owner[may_expand]] = True
    texts = [RawDocument("", name, 0) for name in compress(names, is_chosen)]
    with collect_warnings():  # they would be about prose
        batch = reader.tokenize(read_texts(Block(path, 1, 1, b"", Layout(documents=RECORD)), texts))
    return join_rows(batch.words, np.unique(batch.bounds[batch.document_bounds()]), b" ")
