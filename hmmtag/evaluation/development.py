"""Score models on a development set while they train."""

from hmmtag.core.errors import Error
from hmmtag.core.layout import TAG, Reading
from hmmtag.decoding import ModelRunner
from hmmtag.evaluation.comparison import Comparison, check_gold
from hmmtag.evaluation.scores import Evaluation
from hmmtag.formats.reader import Input, read_blocks
from hmmtag.models.base import Model
from hmmtag.pipeline import Reader
from hmmtag.tokenizer.base import Tokenizer


class Development:
    def __init__(self, gold: Input, reading: Reading, tokenizer: Tokenizer | None) -> None:
        blocks = read_blocks([gold], reading._replace(tagged=True, spacing=False))
        self.batches, self.checked = list(map(Reader(tokenizer), blocks)), False
        if not any(map(len, self.batches)):
            raise Error(f"{self.batches[0].block.name}: no sentences")

    def __call__(self, model: Model) -> float:
        """Return the headline score."""
        runner, column, parts = ModelRunner(model), model.tag_set.column, []
        for batch in self.batches:
            gold = column if column in batch.block.layout.by_name else TAG
            parts.append(Comparison.of(batch, [runner.tag(batch)], gold))
        comparison = Comparison.joined(parts)
        if not self.checked:
            check_gold(comparison, model.tags, model.metadata.unnamed)
            self.checked = True
        return Evaluation(comparison, unnamed=model.metadata.unnamed).score()
