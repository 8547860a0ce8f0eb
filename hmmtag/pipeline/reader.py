"""Parse and tokenize a block of input, which is the first step of every task."""

from functools import partial

from hmmtag.core.batch import Batch, Block
from hmmtag.core.cache import ThreadCache
from hmmtag.entities.annotations import with_annotations_as_tags
from hmmtag.formats.recovery import parse
from hmmtag.tokenizer.splitter import Splitter
from hmmtag.tokenizer.tokenizer import Tokenizer


def default_tokenizer() -> Tokenizer:
    from hmmtag.tokenizer.rules import RuleTokenizer  # most models start sooner without it

    return RuleTokenizer()


class BatchReader:
    """A parser of blocks that also tokenizes any raw text. Threads may share one."""

    def __init__(self, tokenizer: Tokenizer | None = None) -> None:
        self.tokenizer, self._splitters = tokenizer or default_tokenizer(), ThreadCache()

    def __call__(self, block: Block) -> Batch:
        return self.tokenize(parse(block))

    def tokenize(self, batch: Batch) -> Batch:
        """Split raw text into sentences and words. Any other batch has them already."""
        splitter = self._splitters.get("splitter", partial(Splitter, self.tokenizer))
        return with_annotations_as_tags(splitter.split(batch))
