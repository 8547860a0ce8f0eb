"""Tag files, a block at a time, into one stream or into a file each."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, groupby
from operator import itemgetter
from typing import NamedTuple

from hmmtag.core.batch import Batch, Block
from hmmtag.core.errors import Error, InputUsageError, UsageError, collect_warnings, replay
from hmmtag.core.layout import ENTITY, Reading
from hmmtag.core.tagging import Tagging
from hmmtag.decoding import DecodeOptions
from hmmtag.formats.base import WriteOptions
from hmmtag.formats.faults import in_turn, parse, up_to_fault
from hmmtag.formats.reader import read_file
from hmmtag.formats.registry import FORMATS, named_output
from hmmtag.formats.writer import Part, Writer, check_room, output_format, write_part
from hmmtag.parallel.threads import Workers
from hmmtag.pipeline import Pipeline, Reader, Runner
from hmmtag.streams.folders import Found, output_stems
from hmmtag.streams.output import OutputFolder, is_stream
from hmmtag.tasks.chosen_columns import no_such_column
from hmmtag.tasks.long_lines import in_pieces
from hmmtag.tasks.small_files import Numbered, in_groups, tag_together

OnFault = Callable[[Error], None]  # hears why an input failed. Unless it raises, the next follows


def stop(error: Error) -> None:
    raise error


class Job(NamedTuple):
    pipeline: Pipeline
    reading: Reading
    decoding: DecodeOptions
    writing: WriteOptions
    workers: Workers
    on_fault: OnFault = stop
    progress: Callable[[range], Iterable[int]] = iter  # sees the files go by


def format_for(output: str, decoding: DecodeOptions) -> str | None:
    """Return the format that the name of the output means, if it has room for all that is asked."""
    named = named_output(output)
    if not named or (decoding.n_best and not named.holds_n_best):
        return None
    return named.name


def tag_files(job: Job, paths: Sequence[str]) -> Iterator[bytes | memoryview]:
    """Return the output in pieces, each as soon as its input has arrived."""
    return _joined(job, _tag_each(job, paths))


def _joined(job: Job, files: Iterable[Iterator[Part]]) -> Iterator[bytes | memoryview]:
    writer = Writer(job.writing)
    for parts in files:
        try:
            yield from writer.file(parts)
        except Error as error:
            _report(job, error)


def tag_into_folder(job: Job, files: Sequence[Found], path: str) -> None:
    """Give each input a file of its own, with what tagging it alone would write."""
    stems, paths = output_stems(files), [file.path for file in files]
    tagged = _tag_each(job, paths)
    folder = OutputFolder(path, paths)
    for stem, parts in zip(stems, tagged, strict=False):
        try:
            first = next(parts)
            with folder.open(f"{stem}.{FORMATS[first.format].output_ending}") as stream:
                stream.writelines(Writer(job.writing).file(chain([first], parts)))
        except Error as error:
            _report(job, error)


def _report(job: Job, error: Error) -> None:
    if isinstance(error, UsageError) and not isinstance(error, InputUsageError):
        raise error  # every file would fail alike
    job.on_fault(error)


# The blocks of all the files go to the workers as one stream, each with the number of its file.
# So a fault travels as a value, and is raised where its file's turn has come.


def _tag_each(job: Job, paths: Sequence[str]) -> Iterator[Iterator[Part]]:
    """Return the parts of each file's output. They must be taken in order."""
    pipeline, reading, decoding, writing = job.pipeline, job.reading, job.decoding, job.writing
    output = FORMATS[writing.format] if writing.format else None
    if output and output.needs_entities and ENTITY not in pipeline.columns:
        if pipeline.chosen:
            raise UsageError(f"{output.name} output needs the column entity; add it to --column")
        raise Error(f"{pipeline.name}: its tags mark no entities; try -m en-ner")
    if pipeline.has_several and reading.column and not decoding.keep_tags:  # so it has no use
        raise no_such_column(pipeline, reading.column)
    runner = Runner(pipeline, decoding._replace(confidence=writing.confidence))
    reading = reading._replace(
        tagged=decoding.keep_tags,
        spacing=bool(output and output.needs_spacing),
        streaming=True,
        whole_documents=runner.needs_whole_documents,
    )
    is_moved = reading.column is not None and not pipeline.has_several
    tagger = _Tagger(runner, writing, is_moved)
    groups = _groups(paths, pipeline.reading(reading), Reader(pipeline.tokenizer))
    results = chain.from_iterable(job.workers.map(tagger, groups))
    by_file = zip(job.progress(range(len(paths))), groupby(results, itemgetter(0)), strict=False)
    return (in_turn(parts for _, parts in own) for _, (_, own) in by_file)


def _groups(paths: Sequence[str], reading: Reading, read: Reader) -> Iterator[list[Numbered]]:
    """Small files wait for others, but nothing waits for a pipe."""
    for are_pipes, run in groupby(enumerate(paths), lambda each: is_stream(each[1])):
        items = _numbered_blocks(run, reading, read)
        if are_pipes:
            yield from ([item] for item in items)
        else:
            yield from in_groups(items)


def _numbered_blocks(
    paths: Iterable[tuple[int, str]], reading: Reading, read: Reader
) -> Iterator[Numbered]:
    for number, path in paths:
        try:
            for block in read_file(path, reading):
                for piece in in_pieces(block, read):
                    yield number, piece
        except Error as error:
            yield number, error


class _Tagger:
    """Does the part that any thread or machine can."""

    def __init__(self, runner: Runner, writing: WriteOptions, is_moved: bool) -> None:
        """`is_moved`: the tags go where --column says, and not into the model's own column."""
        self.runner, self.writing, self.is_moved = runner, writing, is_moved

    def __call__(self, group: list[Numbered]) -> list[tuple[int, list[Part | Error]]]:
        """A group that cannot be tagged together is halved, until what hinders it is alone."""
        if len(group) == 1:
            ((number, block),) = group
            outcomes = [block] if isinstance(block, Error) else up_to_fault(self._alone, block)
            return [(number, list(outcomes))]
        parts = None
        with suppress(Error), collect_warnings() as warnings:
            parts = self._together([block for _, block in group if isinstance(block, Block)])
        if not parts:
            return self(group[: len(group) // 2]) + self(group[len(group) // 2 :])
        replay(warnings)
        return [(number, [part]) for (number, _), part in zip(group, parts, strict=True)]

    def _alone(self, block: Block) -> Part:
        batch = self.runner.read(block)
        return write_part(batch, self._tag(batch), self.writing)

    def _together(self, blocks: list[Block]) -> list[Part] | None:
        tagged = tag_together(list(map(parse, blocks)), self.runner.read, self._tag)
        return [write_part(*each, self.writing) for each in tagged] if tagged else None

    def _tag(self, batch: Batch) -> Tagging:
        layout, runner, pipeline = batch.block.layout, self.runner, self.runner.pipeline
        output = output_format(layout, self.writing)
        check_room(batch.block, runner.decoding.n_best, self.writing)
        wanted = output.shown(pipeline.columns, bool(pipeline.chosen))
        tagging = runner.tag(batch, wanted, sure_of=[ENTITY] if output.lists_entities else [])
        if self.is_moved and layout.conllu_column:
            tag_set = tagging.tag_set._replace(column=layout.conllu_column, is_column_guessed=False)
            tagging = tagging._replace(tag_set=tag_set)
        return tagging
