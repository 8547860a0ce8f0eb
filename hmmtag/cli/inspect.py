"""The command `hmmtag inspect`: describe a model, or one of its words."""

import json
import shutil
import textwrap
from collections.abc import Iterator
from typing import Any

import click

from hmmtag.cli import options
from hmmtag.cli.messages import printable
from hmmtag.cli.tables import clipped, percent, table
from hmmtag.core.errors import plural
from hmmtag.tasks.inspect import describe, look_up


@click.command(
    epilog=options.examples("hmmtag inspect -m induced.npz", "hmmtag inspect --word back --json")
)
@options.model
@click.option("--word", metavar="WORD", help="Look up a word's tags.")
@options.as_json
@options.plot("the transitions")
def command(model_name: str | None, word: str | None, as_json: bool, plot: str | None) -> None:
    """Describe a model: its training, its tags and their typical words."""
    pipeline = options.load_for_printing(model_name, plot)
    if word is None:
        found = describe(pipeline)
    else:  # an ASCII locale hands over other bytes as surrogates
        word = word.encode(errors="surrogateescape").decode(errors="replace")
        found = look_up(options.first_column(pipeline), word)
    if as_json:
        options.print_lines([json.dumps(found, ensure_ascii=False)])
    else:
        options.print_lines(_model_report(found) if word is None else _word_report(found))
    if plot:
        from hmmtag.cli.plots import draw_transitions

        draw_transitions(pipeline.model.label_names, pipeline.model.transition_table(), plot)


def _model_report(found: dict[str, Any]) -> Iterator[str]:
    terminal = max(shutil.get_terminal_size().columns, 40)
    for name, fact in _facts(found).items():
        yield from textwrap.wrap(
            printable(fact), terminal, initial_indent=name.ljust(12), subsequent_indent=" " * 12
        )
    yield ""
    if "columns" in found:
        yield from _columns(found["columns"])
        yield from ("", printable(f"The rest is about {next(iter(found['columns']))}."), "")
    rows = [("tag", "share", "typical words")]
    for tag, state in found["states"].items():
        rows.append((tag, percent(state["share"]), " ".join(state["words"])))
    yield from (clipped(line, terminal) for line in table(rows, "<><"))
    if found["transitions"]:
        yield ""
        rows = [("from", "to", "probability")]
        for each in found["transitions"]:
            before, after = each["from"] or "(start)", each["to"] or "(end)"
            rows.append((before, after, f"{each['probability']:.3f}"))
        yield from table(rows, "<<>")


def _columns(columns: dict[str, Any]) -> list[str]:
    rows = [("column", "type", "values", "licence")]
    for name, own in columns.items():
        rows.append((name, own["type"], f"{own['values']:,}", own["licence"] or "none stated"))
    return table(rows, "<<><")


def _facts(found: dict[str, Any]) -> dict[str, str]:
    """An empty one gets no line."""
    training, settings = found["training"], found["settings"].items()
    trained = f"{plural(training['sentences'], 'sentence')}, {plural(training['tokens'], 'word')}"
    if training["column"]:
        trained += f", column {training['column']}"
    if training["unsupervised"]:
        trained += f"; train-unsup --{training['unsupervised']}"
    knows = f"{plural(found['words'], 'word')}, {plural(len(found['tags']), 'tag')}"
    if found["scheme"]:
        knows += f" in {found['scheme']}"
    return {
        "type": found["type"],
        "settings": ", ".join(f"{name} {value}" for name, value in settings if value is not False),
        "trained on": trained if training["tokens"] else "",
        "credit": found["credit"] or "",
        "licence": found["licence"] or "none stated",
        "tokenizer": found["tokenizer"],
        "knows": knows,
    }


def _word_report(found: dict[str, Any]) -> Iterator[str]:
    yield printable(f"{found['word']}: {'a known' if found['known'] else 'an unknown'} word")
    if not found["tags"]:
        yield "no tag can emit it"
        return
    headings = {"probability": "P(tag | word)", "count": "count", "emission": "P(word | tag)"}
    styles = {"probability": ".4g", "count": ".10g", "emission": ".4g"}
    keys = list(next(iter(found["tags"].values())))
    rows = [["tag", *(headings[key] for key in keys)]]
    for tag, values in found["tags"].items():
        rows.append([tag, *(format(values[key], styles[key]) for key in keys)])
    yield from table(rows, "<>>>")
