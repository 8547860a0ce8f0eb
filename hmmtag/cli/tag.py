"""The command `hmmtag tag`: parse its options, and write the output."""

import os
import sys
from collections.abc import Iterable
from functools import partial

import click

from hmmtag.cli import options
from hmmtag.cli.messages import progress, say
from hmmtag.core.errors import Error, plural
from hmmtag.core.options import ReadOptions, WriteOptions
from hmmtag.formats.reader import find_inputs
from hmmtag.formats.registry import output_formats
from hmmtag.parallel import open_workers
from hmmtag.pipeline.component import DecodeOptions
from hmmtag.storage.files import load
from hmmtag.storage.lookup import paths_of
from hmmtag.streams.output import check_output, is_stream, open_output
from hmmtag.tasks.tag import (
    FileProgress,
    for_output,
    format_for,
    prepare_job,
    stop,
    tag_files,
    tag_into_folder,
)


def _typed_list(text: str) -> tuple[str, str]:
    kind, _, path = text.partition("=")
    if not kind or not path:
        raise click.BadParameter(f"{text!r} is not TYPE=FILE, as in ORG=firms.txt")
    return kind, os.path.expanduser(path)  # which a shell does not do after `=`


@click.command(
    epilog=options.examples(
        'echo "The old dog sleeps in Paris." | hmmtag tag',
        "hmmtag tag -m en-ner --output-format entities --paragraphs novel.txt",
        "hmmtag tag -m en-ner --patterns en articles.csv -o entities.csv",
        "hmmtag tag books --documents file --output-format vertical --output-dir tagged",
    )
)
@click.argument("files", nargs=-1, type=options.FILE, metavar="[FILE|FOLDER]...")
@options.model
@options.file("-o", "--output", default="-", help="Write here, whole or not at all.")
@options.file("--output-dir", metavar="DIR", help="Write a file here for each input.")
@click.option(
    "--output-format",
    type=click.Choice(output_formats()),
    help="[default: by the name of -o; else the input's own, tsv for text, jsonl for documents]",
)
@options.documents
@options.id_field
@options.decoder
@click.option("--confidence", is_flag=True, help="Add each tag's posterior probability.")
@click.option(
    "--split-tokens",
    is_flag=True,
    help="In vertical output, a row for each word of a multiword token, and <g/> for no space.",
)
@click.option("--n-best", type=int, metavar="N", help="Give the N likeliest sequences.")
@options.file("--dictionary", help="Keep listed words to their listed tags.")
@click.option(
    "--gazetteer",
    "gazetteers",
    type=_typed_list,
    multiple=True,
    metavar="TYPE=FILE",
    help="Make each listed name an entity of that type.",
)
@click.option(
    "--patterns",
    type=options.FILE,
    multiple=True,
    metavar="FILE|en|contacts",
    help="Make each match of these rules an entity. en has dates, times, money and percentages.",
)
@options.repeated_names
@click.option(
    "--keep-tags", is_flag=True, help="Keep the input's tags, and decode those that are _."
)
@options.paragraphs
@options.exact
@options.feature_columns
@options.jobs
@options.scheduler
@options.read_options
def command(
    files: tuple[str, ...],
    model_name: str | None,
    output: str,
    output_dir: str | None,
    output_format: str | None,
    decoder: str,
    confidence: bool,
    split_tokens: bool,
    n_best: int | None,
    dictionary: str | None,
    gazetteers: tuple[tuple[str, str], ...],
    patterns: tuple[str, ...],
    repeated_names: bool | None,
    keep_tags: bool,
    exact: bool,
    jobs: int,
    scheduler: str | None,
    read_options: ReadOptions,
) -> None:
    """Tag text, documents or a corpus, from files, folders or standard input."""
    given, name = files or ("-",), options.chosen_model(model_name)
    decoding = DecodeOptions(decoder, exact, keep_tags, n_best, repeated_names)
    output_format = output_format or format_for(output, decoding)
    write_options = WriteOptions(output_format, confidence, split_tokens)
    if output_dir and (output != "-" or "-" in given):
        raise click.UsageError("--output-dir takes files or folders, and no -o")
    inputs = find_inputs(given, output_dir)
    paths = [file.path for file in inputs]
    lists = [dictionary, *(path for _, path in gazetteers), *patterns]
    check_output(output, [*paths, *paths_of(name), *lists])
    job = prepare_job(
        load(name), read_options, decoding, write_options, dictionary, gazetteers, patterns
    )
    job = for_output(job, output)

    errors: list[Error] = []

    def report(error: Error) -> None:
        errors.append(error.with_traceback(None))
        say(str(error))

    on_error = report if output_dir or any(map(os.path.isdir, given)) else stop
    shows_progress = len(paths) > 1 and (output_dir or output != "-" or not os.isatty(1))
    bar: FileProgress = partial(progress, name="tagging", unit="file") if shows_progress else iter
    with open_workers(jobs, scheduler, may_fork=True) as workers:
        if output_dir:
            tag_into_folder(job, inputs, output_dir, workers, on_error, bar)
        else:
            _write(tag_files(job, paths, workers, on_error, bar, output), output, errors)
    if errors:
        sys.exit(1)


def _write(pieces: Iterable[bytes | memoryview], output: str, errors: list[Error]) -> None:
    """Write the output. `errors` grows meanwhile, with one for each input that fails."""
    with open_output(output) as stream:
        for piece in pieces:
            stream.write(piece)
            stream.flush()
            del piece  # or it would stay in memory while the next is made
        if errors and not is_stream(output):  # or make would trust it
            problem = f"not written, as it would lack {plural(len(errors), 'input')}"
            raise Error.at(output, f"{problem}; --output-dir keeps the others")
