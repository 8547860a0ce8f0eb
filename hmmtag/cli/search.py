"""The command `hmmtag search`: parse its options, and write the matches or their counts."""

import os
import sys
from collections import Counter
from collections.abc import Iterable
from typing import BinaryIO

import click

from hmmtag.cli import options
from hmmtag.cli.messages import printable, say
from hmmtag.cli.tables import width
from hmmtag.core.arrays import Bytes
from hmmtag.core.errors import Error, UsageError, plural
from hmmtag.core.options import ReadOptions
from hmmtag.formats.cells import utf8
from hmmtag.formats.preview import extension_of
from hmmtag.formats.reader import find_inputs
from hmmtag.formats.reports.concordance import COLUMNS, LAYOUTS, Concordance, TsvRows
from hmmtag.parallel import open_workers
from hmmtag.patterns.syntax import ATTRIBUTES
from hmmtag.storage.lookup import paths_of
from hmmtag.streams.output import check_output, is_stream, open_output
from hmmtag.tasks.search import SearchJob, SearchOptions, search_files

KWIC = "kwic"
CELLS_PER_WORD = 8  # of the left context in a concordance
LOCATION_CELLS = 24
_HIGHLIGHT, _DIM, _RESET = "\x1b[1;31m", "\x1b[2m", "\x1b[0m"


@click.command(
    epilog=options.examples(
        'hmmtag search \'[upos="ADJ"] [lemma="woman"]\' novel.txt --paragraphs',
        'hmmtag search \'[upos="ADJ"]* [upos="NOUN"]{2,}\' train.conllu --count lemma',
        'hmmtag search \'"dr\\.?"%c [entity="PER"]+\' -m en-ner articles.csv -o doctors.csv',
    )
)
@click.argument("pattern")
@click.argument("files", nargs=-1, type=options.FILE, metavar="[FILE|FOLDER]...")
@options.model_option(
    "Tag the input with this model.  [default: its own columns, else a bundled model]"
)
@options.file("-o", "--output", default="-", help="Write here, whole or not at all.")
@click.option("--context", default=5, metavar="N", help="Words on either side.  [default: 5]")
@click.option(
    "--count", type=click.Choice(list(ATTRIBUTES)), help="Count the matches by this attribute."
)
@click.option(
    "--output-format",
    type=click.Choice([KWIC, *LAYOUTS]),
    help="[default: by the name of -o; else kwic on a terminal, and tsv elsewhere]",
)
@options.documents
@options.id_field
@options.paragraphs
@options.feature_columns
@options.jobs
@options.scheduler
@options.read_options
def command(
    pattern: str,
    files: tuple[str, ...],
    model_name: str | None,
    output: str,
    context: int,
    count: str | None,
    output_format: str | None,
    jobs: int,
    scheduler: str | None,
    read_options: ReadOptions,
) -> None:
    """Find a token pattern in text or in a tagged corpus.

    A pattern is a sequence of words: "tea", "tea"%c in any case, [upos="ADJ" & word!="old"], or []
    for any. Each takes ?, *, + or {m,n}, and ( a | b ) gives alternatives. The status is 1 if
    nothing matches, and 2 after an error.
    """
    is_terminal = output == "-" and os.isatty(1)
    named = extension_of(output) if extension_of(output) in LAYOUTS else None
    name = output_format or named or (KWIC if is_terminal else "tsv")
    has_colours = name == KWIC and is_terminal and not count and options.has_colours()
    layout = _AlignedRows(context, has_colours) if name == KWIC else LAYOUTS[name]
    default_model = os.environ.get("HMMTAG_MODEL")
    search_options = SearchOptions(
        pattern, model_name, default_model, context, count, layout.has_offsets
    )
    errors: list[Error] = []

    def report(error: Error) -> None:
        errors.append(error)
        say(str(error))

    try:
        job = SearchJob(search_options, read_options)
        paths = [file.path for file in find_inputs(files or ["-"])]
        check_output(output, [*paths, *(paths_of(model_name) if model_name else ())])
        with (
            open_workers(jobs, scheduler, may_fork=True) as workers,
            open_output(output, has_colours) as stream,
        ):
            results = search_files(job, paths, workers, report)
            if count:
                counts = (each.counts for each in results)
                has_matches = _write_counts(stream, counts, count, layout)
            else:
                found = (each.concordance for each in results if each.concordance)
                has_matches = _write_matches(stream, found, layout)
            if errors and not is_stream(output):  # or make would trust it
                lacking = plural(len(errors), "input")
                raise Error.at(output, f"not written, as it would lack {lacking}")
    except Error as error:  # as with grep, the status 1 only means that nothing matched
        raise UsageError(str(error)) from None
    if errors or not has_matches:
        sys.exit(2 if errors else 1)


def _write_matches(stream: BinaryIO, parts: Iterable[Concordance], layout: TsvRows) -> bool:
    """Write each part as it comes. Return whether there was a match."""
    stream.write(layout.header(COLUMNS))
    has_matches = False
    for part in parts:
        stream.write(layout.matches(part).data)
        stream.flush()
        has_matches |= len(part.match) > 0
    return has_matches


def _write_counts(
    stream: BinaryIO, parts: Iterable[Counter[str]], attribute: str, layout: TsvRows
) -> bool:
    """Write the counts, the highest first. Return whether there was a match."""
    counts: Counter[str] = Counter()
    for part in parts:
        counts.update(part)
    stream.write(layout.header(["count", attribute]))
    for value, n in sorted(counts.items(), key=lambda item: (-item[1], item[0])):
        stream.write(layout.count(n, attribute, value).encode(errors="backslashreplace"))
    return bool(counts)


class _AlignedRows(TsvRows):
    """The keyword-in-context layout. Its widths are fixed, so that no line waits for another."""

    def __init__(self, context: int, has_colours: bool) -> None:
        self._left_cells = CELLS_PER_WORD * context
        self._colours = (_DIM, _HIGHLIGHT, _RESET) if has_colours else ("", "", "")

    def matches(self, found: Concordance) -> Bytes:
        rows = zip(*(each.tolist() for each in found.texts), strict=True)
        return utf8("".join(self._line(*map(printable, row)) for row in rows))

    def _line(self, location: str, left: str, match: str, right: str) -> str:
        dim, highlight, reset = self._colours
        location, left = _fitted(location, LOCATION_CELLS), _fitted(left, self._left_cells)
        return f"{dim}{location}{reset}  {left}  {highlight}{match}{reset}  {right}".rstrip() + "\n"


def _fitted(text: str, n_cells: int) -> str:
    """Align a text to the right of so many terminal cells. A longer one loses its start."""
    if width(text) > n_cells:
        text = text[-n_cells:]
        while text and width(text) >= n_cells:
            text = text[1:]
        text = "…" + text
    return " " * (n_cells - width(text)) + text
