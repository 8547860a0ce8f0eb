"""Score models on a development set while they train."""

from collections.abc import Callable

from hmmtag.core.batch import Batch
from hmmtag.core.columns import TAG, Prediction, TagSet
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
        batches = list(map(self.reader, blocks))
        self.name, self.batches = batches[0].block.name, list(filter(len, batches))
        if not self.batches:
            raise Error.at(self.name, "no sentences")

    def __call__(self, model: Model) -> float:
        """Return a model's headline score."""
        pipeline = Pipeline(self.reader.tokenizer, (SequenceTagger(model),)).configured()

        def predict(batch: Batch) -> Prediction:
            return pipeline.apply(batch).first_prediction

        return self.score(predict, model.tag_set, model.metadata.unnamed)

    def score(
        self, predict: Callable[[Batch], Prediction], tag_set: TagSet, unnamed: bool = False
    ) -> float:
        """Return the headline score of any tagger. Its tags are `unnamed` if they were induced."""
        parts = []
        for batch in self.batches:
            gold = tag_set.column if tag_set.column in batch.block.layout.by_name else TAG
            parts.append(Comparison.of(batch, [predict(batch)], gold))
        comparison = Comparison.joined(parts)
        if not self.is_checked:
            check_gold(comparison, tag_set.names, unnamed)
            self.is_checked = True
        return Evaluation(comparison, unnamed=unnamed).score()
