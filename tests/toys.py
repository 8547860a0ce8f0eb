"""A format, a model and a decoder that the package lacks. Each is one definition and one entry."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hmmtag.core.arrays import bounds_of, ids
from hmmtag.core.layout import TAG
from hmmtag.core.strings.spans import Spans, Vocabulary
from hmmtag.formats.lines import LineFormat
from hmmtag.formats.registry import FORMATS
from hmmtag.formats.sample import Sureness
from hmmtag.inference.decoders import DECODERS, Decoded, Decoder
from hmmtag.inference.lattice import Candidates, Chain, Lattice
from hmmtag.models.base import Model, Scorer
from hmmtag.models.registry import MODELS
from hmmtag.training.supervised import TRAINERS, Trainer


class Brackets(LineFormat):
    """A sentence on a line, as `they[N] fish[V]`."""

    name = "brackets"
    writes = has_tags = True

    def sureness(self, sample):
        return Sureness.SURE if all(line.endswith("]") for line in sample.filled) else Sureness.NO

    def read(self, block):
        batch = super().read(block)
        words = batch.words.mapped(lambda token: token.rpartition("[")[0])
        tags = batch.words.mapped(lambda token: token.rpartition("[")[2].removesuffix("]"))
        return replace(batch, words=words, columns={TAG: tags})

    def write(self, batch, tagging, writing, carry):
        names, words = tagging.tag_set.names, batch.words.tolist()
        tokens = [f"{word}[{names[tag]}]" for word, tag in zip(words, tagging.tags, strict=True)]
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
    return Decoded(tags, failed=np.full(len(lattice.bounds) - 1, -1))


def register():
    FORMATS["brackets"] = Brackets()
    MODELS.append("toys.ByLength")
    DECODERS["contrary"] = Decoder(contrary)
    TRAINERS["by-length"] = Trainer(ByLength.fit, needs_only_counts=True)  # for `train --type`
