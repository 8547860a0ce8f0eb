"""The tagging loop: read, tag and write files, into one stream or into a file each."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from hmmtag.core.batch import Batch, Block
from hmmtag.core.columns import ENTITY, no_such_column
from hmmtag.core.errors import Error, InputUsageError, UsageError, listed, warn
from hmmtag.core.options import ReadOptions, ReadRequest, WriteOptions
from hmmtag.formats.preview import extension_of
from hmmtag.formats.recovery import parse
from hmmtag.formats.registry import named_output, output_named
from hmmtag.formats.reports.sheets import EntitySheet, WordSheet
from hmmtag.formats.writer import Serialized, Writer, check_output_format, output_format, serialize
from hmmtag.parallel.workers import Workers
from hmmtag.pipeline.batching import apply_jointly, map_files
from hmmtag.pipeline.component import DecodeOptions
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.storage.lookup import BUNDLED_PATTERNS, locate_patterns, model_for, suggesting_models
from hmmtag.streams.folders import InputFile, output_stems
from hmmtag.streams.output import OutputFolder

if TYPE_CHECKING:
    from hmmtag.pipeline.entity_sources import EntitySources

OnError = Callable[[Error], None]  # is told why an input failed. Unless it raises, the next follows
FileProgress = Callable[[range], Iterable[int]]


class TagJob(NamedTuple):
    """A configured pipeline and the options that it runs with: all that a worker needs."""

    pipeline: Pipeline
    request: ReadRequest
    write_options: WriteOptions
    n_best: int | None

    def run(self, blocks: list[Block]) -> list[Serialized]:
        """Read, tag and serialize one block, or those of several small files."""
        batches = [parse(block) for block in blocks]
        tagged = apply_jointly(self._tag, batches)
        return [serialize(batch, self.write_options) for batch in tagged]

    def _tag(self, batch: Batch) -> Batch:
        """Tokenize a batch, and predict the columns that its output format writes."""
        pipeline, layout = self.pipeline, batch.block.layout
        batch = pipeline.reader.tokenize(batch)
        check_output_format(batch.block, self.n_best, self.write_options)
        output = output_format(layout, self.write_options)
        columns = output.columns_to_write(pipeline.columns, bool(pipeline.selected), layout)
        confidence_of = [ENTITY] if output.lists_entities else []
        if self.write_options.confidence:
            confidence_of.append(pipeline.columns[0])
        batch = pipeline.apply(batch, columns, confidence_of)
        if self.request.column and not pipeline.uses_column_names and layout.conllu_column:
            batch = _moved_to(layout.conllu_column, batch)
        return batch


def _moved_to(conllu_column: str, batch: Batch) -> Batch:
    """Put a model's one column where `--column` says, and not where the model was trained."""
    old = batch.first_prediction
    new = old._replace(tag_set=old.tag_set._replace(column=conllu_column, is_column_guessed=False))
    return batch.replace(predictions={new.name: new})


def stop(error: Error) -> None:
    raise error


def tag_files(
    job: TagJob,
    paths: Sequence[str],
    workers: Workers,
    on_error: OnError = stop,
    progress: FileProgress = iter,
    output_name: str = "-",
) -> Iterator[bytes | memoryview]:
    """Yield the output in pieces, each as soon as its input has arrived."""
    writer = Writer(job.write_options, output_name)
    files = map_files(job.run, paths, job.request, job.pipeline.reader, workers)
    try:
        for _, parts in zip(progress(range(len(paths))), files, strict=False):
            try:
                yield from writer.file(parts)
            except Error as error:
                report_error(error, on_error)
    except Error:  # what was written stays well formed
        yield from writer.close()
        raise
    yield from writer.close()


def tag_into_folder(
    job: TagJob,
    inputs: Sequence[InputFile],
    path: str,
    workers: Workers,
    on_error: OnError = stop,
    progress: FileProgress = iter,
) -> None:
    """Give each input a file of its own, with what tagging it alone would write."""
    stems, paths = output_stems(inputs), [file.path for file in inputs]
    folder = OutputFolder(path, paths)
    files = map_files(job.run, paths, job.request, job.pipeline.reader, workers)
    for k, parts in zip(progress(range(len(paths))), files, strict=False):
        try:
            first, writer = next(parts), Writer(job.write_options)
            with folder.open(f"{stems[k]}.{first.format.output_extension}") as stream:
                stream.writelines(writer.file(chain([first], parts)))
                stream.writelines(writer.close())
        except Error as error:
            report_error(error, on_error)


def report_error(error: Error, on_error: OnError) -> None:
    if isinstance(error, UsageError) and not isinstance(error, InputUsageError):
        raise error  # every file would fail alike
    on_error(error)


# Preparing a job


def prepare_job(
    pipeline: Pipeline,
    read_options: ReadOptions,
    decode_options: DecodeOptions,
    write_options: WriteOptions,
    dictionary_path: str | None = None,
    gazetteers: Sequence[tuple[str, str]] = (),
    patterns: Sequence[str] = (),
) -> TagJob:
    """Fit a pipeline to the options, or refuse those that do not suit it."""
    column, encoding = read_options.column, read_options.encoding
    pipeline = pipeline.with_sources(entity_sources(pipeline, gazetteers, patterns, encoding))
    with suggesting_models(pipeline.name, (column or "").split(",")):
        pipeline, dictionary = pipeline.select(column), None
    if dictionary_path:
        from hmmtag.formats.lists import read_dictionary

        dictionary = read_dictionary(dictionary_path, encoding, pipeline.components[0].tags)
    if (gazetteers or patterns) and ENTITY not in pipeline.columns:
        flag = "--gazetteer" if gazetteers else "--patterns"
        raise UsageError(f"{flag} needs the column entity; add it to --column")
    _check_columns(pipeline, decode_options, write_options)

    pipeline = pipeline.configured(decode_options, dictionary)
    request = pipeline.read_request(read_options)._replace(
        ignores_column=pipeline.selects_by(column),
        tagged=decode_options.keep_tags,
        spacing=bool(write_options.format and output_named(write_options.format).needs_spacing),
        streaming=True,
    )
    if request.column and pipeline.uses_column_names and not request.tagged:  # so it has no use
        raise no_such_column(request.column, pipeline.columns, pipeline.name)
    return TagJob(pipeline, request, write_options, decode_options.n_best)


def entity_sources(
    pipeline: Pipeline,
    gazetteers: Sequence[tuple[str, str]],
    patterns: Sequence[str],
    encoding: str | None = None,
) -> EntitySources | None:
    """Read the gazetteers, each a type and a file, and the rule files or their bundled names."""
    if not gazetteers and not patterns:
        return None
    from hmmtag.pipeline.entity_sources import RuleFile, load_sources

    paths = zip(patterns, map(locate_patterns, patterns), strict=True)
    rule_files = [RuleFile(path, is_bundled=path != name) for name, path in paths]
    for path, _ in rule_files:
        if not os.path.exists(path) and path != "-":
            bundled = listed(BUNDLED_PATTERNS)
            raise Error.at(path, f"no such rule file; the bundled ones are {bundled}")
    return load_sources(gazetteers, rule_files, pipeline.reader, pipeline.columns, encoding)


def _check_columns(
    pipeline: Pipeline, decode_options: DecodeOptions, write_options: WriteOptions
) -> None:
    """Refuse options that need a column which the pipeline's output lacks."""
    output = output_named(write_options.format) if write_options.format else None
    if output and output.needs_entities and ENTITY not in pipeline.columns:
        if pipeline.selected:
            raise UsageError(f"{output.name} output needs the column entity; add it to --column")
        remedy = model_for(ENTITY, pipeline.name) or "try -m en-ner"
        raise Error.at(pipeline.name, f"its tags mark no entities; {remedy}")
    if write_options.split_tokens and not (output and output.joins_words):
        warn("--split-tokens", "it applies only to --output-format vertical, from another format")
    first = pipeline.components[0].provides[0]
    if (write_options.confidence or decode_options.n_best) and first not in pipeline.columns:
        flag = "--n-best" if decode_options.n_best else "--confidence"
        raise UsageError(f"{flag} needs the column {first}; add it to --column")


def format_for(output: str, options: DecodeOptions) -> str | None:
    """Return the format that the name of the output means, if that can hold all that is asked."""
    named = named_output(output)
    if not named or (options.n_best and not named.holds_n_best):
        return None
    return named.name


def for_output(job: TagJob, output: str) -> TagJob:
    """Let an output that is named as a spreadsheet choose the format of documents."""
    sheet = EntitySheet() if ENTITY in job.pipeline.columns else WordSheet()
    if job.write_options.format or job.n_best or extension_of(output) != sheet.output_extension:
        return job
    return job._replace(write_options=job.write_options._replace(format_of_documents=sheet.name))
