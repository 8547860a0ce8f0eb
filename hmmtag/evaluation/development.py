"""Score models on a development set while they train."""

from hmmtag.core.errors import Error
from hmmtag.core.layout import Reading
from hmmtag.decoding import ModelRunner
from hmmtag.evaluation.comparison import Comparison, check_gold
from hmmtag.evaluation.scores import Evaluation
from hmmtag.formats.reader import read_batches
from hmmtag.models.base import Model


class Development:
    def __init__(self, path: str, reading: Reading) -> None:
        self.batches = list(read_batches([path], reading._replace(tagged=True, spacing=False)))
        self.checked = False
        if not any(map(len, self.batches)):
            raise Error(f"{path}: no sentences")

    def __call__(self, model: Model) -> float:
        """Return the headline score."""
        runners = [ModelRunner(model)]
        comparison = Comparison.joined([Comparison.of(batch, runners) for batch in self.batches])
        if not self.checked:
            check_gold(comparison, model)
            self.checked = True
        return Evaluation(comparison, unnamed=model.about.unnamed).score()
