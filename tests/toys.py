"""A toy format, model, decoder and component. Each takes a class and an entry in a registry."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hmmtag.core.arrays import bounds_of, ids
from hmmtag.core.columns import TAG, Prediction, TagSet
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.formats.preview import Certainty
from hmmtag.formats.registry import FORMATS
from hmmtag.formats.text.base import LineFormat
from hmmtag.inference.decoders import DECODERS, Decoder, DecoderOutput
from hmmtag.inference.lattice import Candidates, Chain, Lattice
from hmmtag.models.base import Model, Scorer
from hmmtag.models.registry import MODELS
from hmmtag.pipeline.component import Component
from hmmtag.storage.files import COMPONENTS
from hmmtag.training.supervised import TRAINERS, Trainer


class Brackets(LineFormat):
    """A sentence on a line, as `they[N] fish[V]`."""

    name = "brackets"
    writes = has_tags = True

    def certainty(self, preview):
        has_brackets = all(line.endswith("]") for line in preview.nonblank)
        return Certainty.CERTAIN if has_brackets else Certainty.NO

    def read(self, block):
        batch = super().read(block)
        words = batch.words.mapped(lambda token: token.rpartition("[")[0])
        tags = batch.words.mapped(lambda token: token.rpartition("[")[2].removesuffix("]"))
        return replace(batch, words=words, columns={TAG: tags})

    def write(self, batch, options, state):
        pairs = zip(batch.words.tolist(), batch.first_prediction.values().tolist(), strict=True)
        tokens = [f"{word}[{tag}]" for word, tag in pairs]
        lines = (" ".join(tokens[a:b]) + "\n" for a, b in pairwise(batch.bounds))
        return np.frombuffer("".join(lines).encode(), np.uint8)


@dataclass(frozen=True, eq=False, kw_only=True)
class ByLength(Model, Scorer):
    """P(tag | the word's length, up to 3), and no transitions."""

    type = "by-length"

    names: list[str]
    table: np.ndarray  # (4, tags)

    @staticmethod
    def fit(job):
        lexicon, table = job.corpus.counts.lexicon, np.ones((4, len(job.corpus.counts.tags)))
        length = np.minimum(lexicon.words.spans.sizes, 3)
        np.add.at(table, (length[lexicon.word], lexicon.tag), lexicon.count)
        return ByLength(names=lexicon.tags, table=table, metadata=job.corpus.metadata)

    @property
    def tags(self):
        return self.names

    @property
    def words(self):
        return Vocabulary()

    @property
    def chain(self):
        return Chain.first_order(np.ones((len(self.tags) + 1,) * 2))

    def scorer(self, pruning, dictionary=None):
        return self

    def lattice(self, batch, fixed=None):
        K = len(self.tags)
        candidates = Candidates(bounds_of([K] * 4), ids([*range(K)] * 4), self.table.ravel())
        return Lattice(self.chain, candidates, np.minimum(batch.words.sizes, 3), batch.bounds)

    def save(self):
        return {"tags": Spans.of(self.tags), "table": self.table}

    @classmethod
    def load(cls, fields, metadata):
        tags = fields.tags()
        return cls(names=tags, table=fields.floats("table", (4, len(tags))), metadata=metadata)


def contrary(lattice, labels):
    """Give each word its lightest candidate."""
    bounds, states, weights = lattice.each_word()
    lightest = [a + weights[a:b].argmin() for a, b in pairwise(bounds)]
    tags = labels.tag[lattice.chain.label[states[ids(lightest)]]]
    return DecoderOutput(tags, failed=np.full(len(lattice.bounds) - 1, -1))


class WordClass(Component):
    """Whether each word's UPOS, as an earlier component predicted it, is an open class."""

    key = "word_class"
    requires, provides = ("upos",), ("misc:Class",)
    tags = ("closed", "open")

    def __init__(self, open_tags):
        self.open_tags = open_tags

    def predict(self, batch, confidence_of):
        is_open = np.isin(batch.values("upos").tolist(), self.open_tags)
        return [Prediction(TagSet(list(self.tags), "misc:Class"), ids(is_open))]

    def save(self):
        return {"tags": Spans.of(self.open_tags)}

    @classmethod
    def load(cls, fields, model, earlier):
        return cls(fields.tags())


def register():
    COMPONENTS["word_class"] = "toys.WordClass"
    FORMATS["brackets"] = Brackets()
    MODELS.append("toys.ByLength")
    DECODERS["contrary"] = Decoder(contrary)
    TRAINERS["by-length"] = Trainer(ByLength.fit, needs_only_counts=True)  # for `train --type`
