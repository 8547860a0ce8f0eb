"""For `tag` and `eval`, `--column` names either some columns of the model, or one of the input."""

from hmmtag.core.errors import UsageError, listed, warn
from hmmtag.core.layout import ALL, ENTITY, LEMMA, TREEBANK_COLUMNS, Reading
from hmmtag.pipeline import Pipeline


def choose_columns(pipeline: Pipeline, reading: Reading) -> tuple[Pipeline, Reading]:
    """Narrow the pipeline to the columns that are named. Then `reading` names none."""
    names = _names(pipeline, reading.column) if reading.column else []
    if not names:
        return pipeline, reading
    for name in names:
        if name not in pipeline.columns:
            raise no_such_column(pipeline, name)
    if pipeline.has_several:
        stages = tuple(stage for stage in pipeline.stages if set(stage.columns) & set(names))
        pipeline = pipeline._replace(stages=stages, chosen=tuple(dict.fromkeys(names)))
    return pipeline, reading._replace(column=None)


def _names(pipeline: Pipeline, column: str) -> list[str]:
    """Return none if it is a column of the input, as any one name is for a single model."""
    if column == ALL:
        return pipeline.columns
    by_lower = {name.lower(): name for name in (*TREEBANK_COLUMNS, ENTITY, *pipeline.columns)}
    if "," in column or (pipeline.has_several and column.lower() in by_lower):
        return [by_lower.get(name.lower(), name) for name in column.split(",")]
    if column == LEMMA and LEMMA not in pipeline.columns:
        warn(pipeline.name, "it gives no lemmas; see `hmmtag models`, or train --column all")
    return []


def no_such_column(pipeline: Pipeline, name: str) -> UsageError:
    return UsageError(f"{pipeline.name} has no column {name}, only {listed(pipeline.columns)}")
