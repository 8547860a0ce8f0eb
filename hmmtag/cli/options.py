"""Options that several commands share."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import wraps
from typing import Any

import click

from hmmtag.cli.messages import inform
from hmmtag.core.errors import quote, warn
from hmmtag.core.options import DOCUMENTS, OFFSET_UNITS, ON_ERROR, ReadOptions
from hmmtag.formats.registry import input_formats
from hmmtag.inference.decoders import DECODERS
from hmmtag.pipeline.pipeline import Pipeline
from hmmtag.storage.files import load
from hmmtag.storage.lookup import BUNDLED, DEFAULT, TEXTBOOK, installed_corpora, paths_of
from hmmtag.streams.output import check_output, open_output

Command = Callable[..., None]
FILE = click.Path(allow_dash=True, readable=False)  # the reader words its own errors


def file(*names: str, metavar: str = "FILE", **settings: Any) -> Callable[[Command], Command]:
    """An option that names one thing. click alone would drop all but the last in silence."""
    default = settings.pop("default", None)

    def last(_: click.Context, option: click.Parameter, paths: tuple[str, ...]) -> str | None:
        if len(set(paths)) > 1:
            warn(option.opts[-1], f"given more than once; only {quote(paths[-1])} counts")
        return paths[-1] if paths else default

    settings.setdefault("type", FILE)
    return click.option(*names, metavar=metavar, multiple=True, callback=last, **settings)


def examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  {line}" for line in lines)


def column_name(text: str) -> str:
    if not re.fullmatch(r"[1-9][0-9]{0,5}|upos\+feats|[^\W\d][\w.-]*(:[^\s|=,+]+)?", text):
        raise click.BadParameter(
            f"{text!r} is not a number from 1, upos, xpos, feats, upos+feats, misc:KEY or a key"
        )
    return text


def column_names(text: str) -> tuple[str, ...]:
    return tuple(map(column_name, text.split(","))) if isinstance(text, str) else text


def _tag_names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


def _set_quiet(context: click.Context, _: click.Parameter, value: bool) -> None:
    context.meta["quiet"] = value


quiet = click.option(
    "-q",
    "--quiet",
    is_flag=True,
    expose_value=False,
    callback=_set_quiet,
    help="Show only warnings and errors.",
)


def read_options(command: Command) -> Command:
    """Add the options that describe input, and pass them on as `read_options`."""

    @click.option(
        "--format",
        type=click.Choice(input_formats()),
        help="The input's format, if not the one detected.",
    )
    @file(
        "--column",
        type=lambda text: ",".join(column_names(text)),
        metavar="C",
        help="The tags: a number, a heading or key, upos, xpos, feats, upos+feats or misc:KEY. "
        "For several columns: all, or a list such as upos,lemma.",
    )
    @click.option("--word-column", type=column_name, metavar="C", help="The word column.")
    @click.option(
        "--text-field",
        metavar="NAME",
        help="The heading, key or dotted path of a document's text.  [default: text]",
    )
    @click.option(
        "--markup", is_flag=True, help="Raw text has XML or HTML tags, which are no words."
    )
    @click.option("--separator", metavar="C", help="What stands for the slash in word/TAG.")
    @click.option(
        "--tag-names",
        type=_tag_names,
        metavar="TAG,...",
        help="The tags that the numbers 0, 1, ... mean in JSON.",
    )
    @click.option(
        "--offset-unit",
        type=click.Choice(OFFSET_UNITS),
        help="What the offsets of annotated spans count.  [default: characters]",
    )
    @click.option("--encoding", metavar="NAME", help="The input's encoding.  [default: UTF-8]")
    @click.option(
        "--on-error",
        type=click.Choice(ON_ERROR),
        help="At input that cannot be read.  [default: stop]",
    )
    @click.option(
        "--quoting/--no-quoting", default=None, help="Whether cells are quoted as by a spreadsheet."
    )
    @quiet
    @wraps(command)
    def with_read_options(**options: Any) -> None:
        values = {field.name: options.pop(field.name, None) for field in fields(ReadOptions)}
        given = {name: value for name, value in values.items() if value is not None}
        command(read_options=ReadOptions(**given), **options)

    return with_read_options


def _complete_model(context: click.Context, option: click.Parameter, typed: str) -> list[Any]:
    """Complete the names of models, unless a file matches: files come first, as when loading."""
    known = [*BUNDLED, *TEXTBOOK, *(corpus.name for corpus in installed_corpora())]
    names = [name for name in known if name.startswith(typed)]
    if names and not any(entry.startswith(typed) for entry in os.listdir()):
        return names
    return FILE.shell_complete(context, option, typed)


def model_option(text: str) -> Callable[[Command], Command]:
    return file(
        "-m", "--model", "model_name", metavar="MODEL", shell_complete=_complete_model, help=text
    )


model = model_option(
    "A model file, a bundled model (en, en-pos, en-ner, they-fish, ...) or an installed "
    "language; a,b joins two.  "
    "[default: $HMMTAG_MODEL, else en-pos]"
)
documents = click.option(
    "--documents", type=click.Choice(DOCUMENTS), help="What a document is, in raw text."
)
id_field = click.option(
    "--id-field", metavar="NAME", help="The heading, key or dotted path of its id.  [default: id]"
)
decoder = click.option(
    "--decoder",
    type=click.Choice(list(DECODERS)),
    default="viterbi",
    show_default=True,
    help="The likeliest sequence, each word's likeliest tag, or left to right.",
)
exact = click.option("--exact", is_flag=True, help="Turn all pruning off.")
repeated_names = click.option(
    "--repeated-names/--no-repeated-names",
    default=None,
    help="Label consistency: one type for a name in a document.  [default: as trained]",
)
feature_columns = click.option(
    "--feature-columns",
    type=column_names,
    metavar="C,...",
    help="Columns that MaxEnt, MEMM and CRF take as features.",
)
paragraphs = click.option(
    "--paragraphs", is_flag=True, help="In raw text, only a blank line must end a sentence."
)
jobs = click.option("-j", "--jobs", type=int, default=1, metavar="N", help="Work on N cores.")
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster.")
vectors = file(
    "--vectors",
    metavar="multilingual|FILE",
    help="Word vectors, for the words that the corpus lacks: the bundled ones, or a text file.",
)
seed = click.option("--seed", type=int, default=0, metavar="N", help="The random seed.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
smoothing = click.option(
    "--smoothing",
    type=click.Choice(["interpolated", "laplace", "none"]),
    help="For an HMM.  [default: interpolated]",
)
alpha = click.option(
    "--alpha", type=float, metavar="X", help="What laplace adds to each count.  [default: 1]"
)
model_output = file(
    "-o", "--output", required=True, metavar="MODEL", help="JSON if it ends in .json, else npz."
)


def _plot_path(path: str) -> str:
    from hmmtag.cli.plots import check_plot

    return check_plot(path)


def plot(what: str) -> Callable[[Command], Command]:
    return file("--plot", type=_plot_path, help=f"Draw {what} in a .png or .svg file.")


def chosen_model(name: str | None) -> str:
    return name or os.environ.get("HMMTAG_MODEL") or DEFAULT


def check_outputs(plot: str | None, *inputs: str | None) -> None:
    """Refuse to print or to draw onto an input, a model included."""
    paths = [path for name in inputs if name for path in paths_of(name)]
    for output in filter(None, ["-", plot]):
        check_output(output, paths)


def check_distinct(output: str | None, flag: str, other_output: str | None) -> None:
    if output and other_output and os.path.realpath(output) == os.path.realpath(other_output):
        raise click.UsageError(f"{flag} and -o must name different files")


def load_for_printing(model_name: str | None, plot: str | None, *inputs: str) -> Pipeline:
    name = chosen_model(model_name)
    check_outputs(plot, name, *inputs)
    return load(name)


def first_column(pipeline: Pipeline) -> Pipeline:
    """For a command that takes one model: say which, if there are several."""
    if len(pipeline.columns) > 1:
        inform(f"{pipeline.name}: using only its first column, {pipeline.columns[0]}")
    return pipeline.first_model_alone()


def has_colours() -> bool:
    """Whether standard output is a terminal that should get colours."""
    is_wanted = not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return is_wanted and os.isatty(1)


def print_lines(lines: Iterable[str], has_colours: bool = False) -> None:
    """Write to standard output in UTF-8, whatever the locale."""
    with open_output("-", has_colours) as stream:
        stream.writelines(f"{line}\n".encode(errors="backslashreplace") for line in lines)
