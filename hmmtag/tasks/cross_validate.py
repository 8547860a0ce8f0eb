"""Train on all of a corpus but one fold, score on that fold, and so for each."""

from collections.abc import Sequence
from statistics import fmean, stdev

from hmmtag.core.batch import Batch
from hmmtag.core.errors import Error, plural
from hmmtag.core.layout import Reading
from hmmtag.evaluation.columns import compare_batch, joined
from hmmtag.evaluation.development import Development
from hmmtag.evaluation.scores import Evaluation, Scores
from hmmtag.formats.reader import Input, read_blocks, rereadable
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Reader, Runner
from hmmtag.tasks.train import Trained, settled
from hmmtag.tokenizer.rules import RuleTokenizer
from hmmtag.training.folds import rest_and_fold
from hmmtag.training.job import Training
from hmmtag.training.progress import Progress, silent
from hmmtag.training.supervised import train_on_batches, with_filled_columns


class CrossValidation:
    """Any input may be a pipe."""

    def __init__(
        self,
        corpora: Sequence[Input],
        reading: Reading,
        training: Training,
        workers: Workers,
        dev: Input | None = None,
    ) -> None:
        reading, training = settled(corpora, reading, training)
        tokenizer = training.given_tokenizer()
        self.workers, self.dev = workers, Development(dev, reading, tokenizer) if dev else None
        batches = list(workers.map(Reader(tokenizer), read_blocks(corpora, reading)))
        training = training._replace(unlabelled=rereadable(training.unlabelled, training.reading))
        self.batches, self.training = with_filled_columns(batches, training)

    def scores(self, n_folds: int, progress: Progress = silent) -> Scores:
        """Return the object of `train --folds --json`."""
        n_sentences = sum(batch.n_sentences for batch in self.batches)
        if n_sentences < n_folds:
            problem = f"{plural(n_sentences, 'sentence')} cannot fill {n_folds:,} folds"
            raise Error(f"{self.batches[0].block.name}: {problem}")
        by_fold = []
        for k in progress(range(n_folds), "fold"):
            try:
                by_fold.append(self._score_fold(*rest_and_fold(self.batches, k, n_folds)))
            except Error as error:
                raise Error(f"{error} (in fold {k + 1})") from None
        names = dict.fromkeys(name for each in by_fold for name in each)
        columns = {name: _summary([each[name] for each in by_fold]) for name in names}
        first = next(iter(columns.values()))
        return first | {"columns": columns} if self.training.columns else first

    def train_on_all(self, progress: Progress = silent) -> Trained:
        found = train_on_batches(self.batches, self.training, self.workers, self.dev, progress)
        return Trained.of(*found, self.dev)

    def _score_fold(self, rest: list[Batch], held_out: list[Batch]) -> dict[str, tuple[str, float]]:
        """Return the name and the value of each column's headline score."""
        training = self.training
        if not training.unlabelled:  # no raw text is cut, so no tokenizer need be learned
            training = training._replace(tokenizer=RuleTokenizer())
        pipeline, _ = train_on_batches(rest, training, self.workers, self.dev)
        runner = Runner(pipeline)
        comparisons = joined(compare_batch(runner, None, each) for each in held_out)
        for name in pipeline.columns:
            if name not in comparisons or not (comparisons[name].gold >= 0).any():
                raise Error(f"{held_out[0].block.name}: there is no {name} to score")
        evaluations = {name: Evaluation(each) for name, each in comparisons.items()}
        return {name: (each.headline, each.score()) for name, each in evaluations.items()}


def _summary(folds: list[tuple[str, float]]) -> Scores:
    values = [value for _, value in folds]
    return {"of": folds[0][0], "folds": values, "mean": fmean(values), "deviation": stdev(values)}
