"""Put together the object of `eval --json`, from the comparisons of each file and column."""

from __future__ import annotations

from typing import NamedTuple

from hmmtag.core.layout import column_rank
from hmmtag.core.strings.spans import Spans
from hmmtag.evaluation.columns import Comparisons
from hmmtag.evaluation.comparison import Comparison
from hmmtag.evaluation.mistakes import wrong_entities, wrong_words
from hmmtag.evaluation.scores import Evaluation, Scores
from hmmtag.pipeline import Pipeline


class Scoring(NamedTuple):
    """Options for scoring."""

    strict: bool = False
    errors: bool = False  # list them
    seed: int = 0
    from_text: bool = False


class System(NamedTuple):
    """Whose predictions they are."""

    name: str = ""
    has_several: bool = False  # columns
    unnamed: frozenset[str] = frozenset()  # the columns whose tags are unnamed states

    @staticmethod
    def of(pipeline: Pipeline) -> System:
        unnamed = (stage.columns[0] for stage in pipeline.stages if stage.model.metadata.unnamed)
        return System(pipeline.name, pipeline.has_several, frozenset(unnamed))


class Evaluated(NamedTuple):
    scores: Scores  # the object of `eval --json`
    columns: dict[str, Evaluation]  # of all the files together
    files: list[str]
    aligned_score: float | None = None  # of the first column, if the system cut its own words

    @property
    def whole(self) -> Evaluation:
        """That of the first column."""
        return next(iter(self.columns.values()))

    @property
    def entity_column(self) -> str | None:
        return next((name for name, each in self.columns.items() if each.scheme), None)

    def gold_values(self, n_words: int) -> dict[str, Spans]:
        """Return the columns that all the files have, unless the system's tags have no names."""
        return {
            name: each.comparison.gold_values()
            for name, each in self.columns.items()
            if len(each.gold) == n_words and each.table is None
        }

    def with_aligned(self, aligned: dict[str, float], is_headline: bool = True) -> Evaluated:
        score = aligned.get(next(iter(self.columns))) if is_headline else None
        return self._replace(scores=self.scores | {"aligned": aligned}, aligned_score=score)


def scored(
    by_file: list[Comparisons], scoring: Scoring, system: System, rival: System | None = None
) -> Evaluated:
    """The first column's scores stand at the top. With several, each is under `columns` too."""
    wholes, columns = {}, {}
    for name in sorted({name for each in by_file for name in each}, key=column_rank):
        comparisons = [each[name] for each in by_file if name in each]
        wholes[name], columns[name] = _scored_column(name, comparisons, scoring, system, rival)
    scores = next(iter(columns.values()))
    files = [next(iter(each.values())).name for each in by_file]
    return Evaluated(scores | {"columns": columns} if system.has_several else scores, wholes, files)


def _scored_column(
    name: str, comparisons: list[Comparison], scoring: Scoring, system: System, rival: System | None
) -> tuple[Evaluation, Scores]:
    strict, seed, unnamed = scoring.strict, scoring.seed, name in system.unnamed
    by_file = [Evaluation(comparison, 0, unnamed, strict) for comparison in comparisons]
    if len(by_file) == 1:
        whole = by_file[0]
        scores = whole.scores(seed)
    else:
        whole = Evaluation(Comparison.joined(comparisons), 0, unnamed, strict)
        scores = whole.scores(seed)
        scores["files"] = {part.comparison.name: part.scores(seed) for part in by_file}
    if rival and len(whole.comparison.predicted) > 1:
        is_unnamed = name in rival.unnamed if rival.has_several else bool(rival.unnamed)
        other = Evaluation(whole.comparison, 1, is_unnamed, strict)
        scores["against"] = {"model": rival.name} | whole.against(other, seed)
    if scoring.errors:
        scores["errors"] = [error for part in by_file for error in wrong_words(part)]
    if scoring.errors and whole.scheme:
        scores["entity_errors"] = [error for part in by_file for error in wrong_entities(part)]
    return whole, scores
