"""Score models on a development set while they train."""

from hmmtag.core.columns import TAG
from hmmtag.core.errors import Error
from hmmtag.core.options import ReadRequest
from hmmtag.evaluation.comparison import Comparison, check_gold
from hmmtag.evaluation.scores import Evaluation
from hmmtag.formats.reader import Input, read_blocks
from hmmtag.models.base import Model
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.pipeline.reader import BatchReader
from hmmtag.pipeline.tagger import SequenceTagger
from hmmtag.tokenizer.tokenizer import Tokenizer


class DevelopmentSet:
    """A gold corpus that is read once, and scores each model that it is called with."""

    def __init__(self, gold: Input, request: ReadRequest, tokenizer: Tokenizer | None) -> None:
        self.reader, self.is_checked = BatchReader(tokenizer), False
        blocks = read_blocks([gold], request._replace(tagged=True, spacing=False))
        self.batches = list(map(self.reader, blocks))
        if not any(map(len, self.batches)):
            raise Error.at(self.batches[0].block.name, "no sentences")

    def __call__(self, model: Model) -> float:
        """Return the headline score."""
        pipeline = Pipeline(self.reader.tokenizer, (SequenceTagger(model),)).configured()
        column, parts = model.tag_set.column, []
        for batch in self.batches:
            gold = column if column in batch.block.layout.by_name else TAG
            parts.append(Comparison.of(batch, [pipeline.apply(batch).first_prediction], gold))
        comparison = Comparison.joined(parts)
        if not self.is_checked:
            check_gold(comparison, model.tags, model.metadata.unnamed)
            self.is_checked = True
        return Evaluation(comparison, unnamed=model.metadata.unnamed).score()
