"""Assemble the object of `eval --json`, from the comparisons of each file and column."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from hmmtag.core.columns import column_rank
from hmmtag.core.options import check_integer
from hmmtag.core.strings.spans import Spans
from hmmtag.evaluation.comparison import Comparison, Comparisons
from hmmtag.evaluation.error_listing import wrong_entities, wrong_words
from hmmtag.evaluation.scores import Evaluation, Scores
from hmmtag.pipeline.pipeline import Pipeline


@dataclass(frozen=True)
class ScoreOptions:
    """The user's options for scoring."""

    strict: bool = False
    errors: bool = False  # list them
    seed: int = 0
    from_text: bool = False

    def __post_init__(self) -> None:
        check_integer("--seed", self.seed, 0)


class EvaluationReport(NamedTuple):
    """The scores of all files and columns."""

    scores: Scores  # the object of `eval --json`
    columns: dict[str, Evaluation]  # of all the files together
    files: list[str]
    aligned_score: float | None = None  # of the first column, if the system tokenized the text

    @property
    def first_column(self) -> Evaluation:
        return next(iter(self.columns.values()))

    @property
    def schemes(self) -> dict[str, str]:
        """The scheme of each column that marks entities."""
        return {name: each.scheme for name, each in self.columns.items() if each.scheme}

    def gold_values(self, n_words: int) -> dict[str, Spans]:
        """Return the columns that all the files have, unless the system's tags have no names."""
        return {
            name: each.comparison.gold_values()
            for name, each in self.columns.items()
            if len(each.gold) == n_words and each.table is None
        }

    def with_aligned(self, aligned: dict[str, float], is_headline: bool = True) -> EvaluationReport:
        score = aligned.get(next(iter(self.columns))) if is_headline else None
        return self._replace(scores=self.scores | {"aligned": aligned}, aligned_score=score)


def score_comparisons(
    by_file: list[Comparisons],
    options: ScoreOptions,
    pipeline: Pipeline | None = None,
    baseline: Pipeline | None = None,
) -> EvaluationReport:
    """Score the predictions of a pipeline and its baseline, or else those that files gave.

    The first column's scores stand at the top. With several, each is under `columns` too.
    """
    totals, columns = {}, {}
    for name in sorted({name for each in by_file for name in each}, key=column_rank):
        comparisons = [each[name] for each in by_file if name in each]
        totals[name], columns[name] = _score_column(name, comparisons, options, pipeline, baseline)
    scores = next(iter(columns.values()))
    if pipeline.uses_column_names if pipeline else max(map(len, by_file)) > 1:
        scores = scores | {"columns": columns}
    return EvaluationReport(scores, totals, [next(iter(each.values())).name for each in by_file])


def _score_column(
    name: str,
    comparisons: list[Comparison],
    options: ScoreOptions,
    pipeline: Pipeline | None,
    baseline: Pipeline | None,
) -> tuple[Evaluation, Scores]:
    strict, seed = options.strict, options.seed
    unnamed = pipeline is not None and _has_unnamed_states(pipeline, name)
    by_file = [Evaluation(comparison, 0, unnamed, strict) for comparison in comparisons]
    if len(by_file) == 1:
        total = by_file[0]
        scores = total.scores(seed)
    else:
        total = Evaluation(Comparison.joined(comparisons), 0, unnamed, strict)
        scores = total.scores(seed)
        scores["files"] = {part.comparison.name: part.scores(seed) for part in by_file}
    if baseline and len(total.comparison.predicted) > 1:
        its_name = name if name in baseline.columns else baseline.columns[0]
        other = Evaluation(total.comparison, 1, _has_unnamed_states(baseline, its_name), strict)
        scores["against"] = {"model": baseline.name} | total.against(other, seed)
    if options.errors:
        scores["errors"] = [error for part in by_file for error in wrong_words(part)]
    if options.errors and total.scheme:
        scores["entity_errors"] = [error for part in by_file for error in wrong_entities(part)]
    return total, scores


def _has_unnamed_states(pipeline: Pipeline, column: str) -> bool:
    return any(each.model.metadata.unnamed for each in pipeline.taggers if column in each.provides)
